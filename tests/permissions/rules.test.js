import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { suggestRules } from '../../cli/permissions/decide.ts';
import { hiddenPaths } from '../../cli/permissions/match-rule.ts';
import { fitsWildcards, isToolDenied, parseRule, toolMatches } from '../../cli/settings/permission-rules.ts';
import { scratchFolder } from '../support/files.js';
import { judgeIn } from './judging.js';

afterEach(() => vi.unstubAllEnvs());

test.each([
  ['default', { allow: ['Edit'] }, 'allow'],
  ['default', { allow: ['Edit'], ask: ['Edit(a.txt)'] }, 'ask'],
  ['yolo', { ask: ['Edit'] }, 'ask'],
  ['yolo', { allow: ['Edit'], ask: ['Edit'], deny: ['Edit(*.txt)'] }, 'deny'],
  ['plan', { allow: ['Edit'] }, 'deny'],
  ['plan', { ask: ['Edit'] }, 'deny'],
  ['default', { allow: ['Write'] }, 'ask'],
])('an edit in %s under %j: %s', async (mode, rules, action) => {
  expect(await judgeIn(scratchFolder(), { mode, ...rules }).edit('a.txt')).toBe(action);
});

test.each([
  ['Bash', 'run_shell_command', true],
  ['ShellTool(git)', 'run_shell_command', true],
  ['Read', 'glob', true],
  ['ReadFile', 'read_file', true],
  ['ReadFile', 'glob', false],
  ['Edit', 'write_file', true],
  ['edit', 'write_file', false],
  ['WebFetch', 'web_fetch', true],
  ['task', 'agent', true],
  ['mcp__db', 'mcp__db__query', true],
  ['mcp__db__*', 'mcp__db__query', true],
  ['mcp__db', 'mcp__db2__query', false],
  ['constructor', 'edit', false],
])('the name %s covers %s: %s', (name, tool, covers) => expect(toolMatches(name, tool)).toBe(covers));

test('only a rule without a specifier withdraws a tool', () => {
  const rules = { allow: [], ask: [], deny: ['Bash(rm *)', 'Write', 'WebFetch(*)'] };
  const tools = ['run_shell_command', 'write_file', 'edit', 'web_fetch'];
  expect(tools.filter((tool) => isToolDenied(tool, rules))).toEqual(['write_file', 'web_fetch']);
});

test.each([
  ['./.env', '.env', 'deny'],
  ['.env', 'sub/.env', 'allow'],
  ['**/.env', 'a/.b/.env', 'deny'],
  ['**/.env', 'a\nb/.env', 'deny'],
  ['/secrets/**', 'secrets', 'deny'],
  ['secrets', 'secrets/a/b', 'deny'],
  ['secrets', 'secrets2', 'allow'],
  ['*/(admin)/*.ts', 'app/(admin)/a.ts', 'deny'],
  ['app/[id]/a.ts', 'app/[id]/a.ts', 'deny'],
  ['~/.ssh/**', '../.ssh/key', 'deny'],
  ['//**/*.pem', '../a.pem', 'deny'],
])('Read(%s) on %j: %s', async (specifier, path, action) => {
  const home = scratchFolder({ 'project/a': '' });
  vi.stubEnv('HOME', home);
  const root = join(home, 'project');
  const judge = judgeIn(root, { mode: 'yolo', deny: [`Read(${specifier})`] });
  expect(await judge.read(path)).toBe(action);
  expect((await hiddenPaths(judge.policy))(join(root, path))).toBe(action === 'deny');
});

test('a link in the project stretches a deny rule, but no allow rule', async () => {
  const [root, outside] = [scratchFolder(), scratchFolder()];
  symlinkSync(outside, join(root, 'docs'));
  expect(await judgeIn(root, { allow: ['Edit(docs/**)'] }).edit(join(outside, 'a'))).toBe('ask');
  expect(await judgeIn(root, { mode: 'yolo', deny: ['Edit(docs/**)'] }).edit(join(outside, 'a'))).toBe('deny');
});

test('other folders count as the workspace', async () => {
  const other = scratchFolder();
  const judge = judgeIn(scratchFolder(), { mode: 'auto-edit', otherFolders: [other] });
  expect(await judge.edit(join(other, 'a'))).toBe('allow');
  expect(await judge.shell(`ls ${other}`)).toBe('allow');
  expect(await judge.edit(join(other, '.git/hooks/pre-push'))).toBe('ask');
});

test("the user's settings ask wherever they live, unless a rule names the folder", async () => {
  const root = scratchFolder({ 'config/keep': '', 'dotfiles/qwen.json': '' });
  symlinkSync(join(root, 'dotfiles/qwen.json'), join(root, 'config/settings.json'));
  vi.stubEnv('QWEN_HOME', join(root, 'config'));
  const judge = judgeIn(root, { mode: 'auto-edit', allow: ['Edit', 'Edit(.qwen/skills/**)'] });
  for (const path of ['config/trustedFolders.json', 'dotfiles/qwen.json', '.qwen/settings.json']) {
    expect(await judge.edit(path), path).toBe('ask');
  }
  expect(await judge.edit('.qwen/skills/a/SKILL.md')).toBe('allow');
});

test.each([
  ['example.com', 'https://docs.EXAMPLE.com./a', 'allow'],
  ['domain:example.com', 'http://example.com:8080', 'allow'],
  ['example.com', 'https://badexample.com', 'ask'],
  ['example.com', 'https://example.com@other.test', 'ask'],
  ['localhost:3000', 'http://localhost:3001', 'ask'],
])('WebFetch(%s) on %s: %s', async (domain, url, action) => {
  expect(await judgeIn(scratchFolder(), { allow: [`WebFetch(${domain})`] }).fetch(url)).toBe(action);
});

test.each([
  ['default', { isTrusted: false, onlyReads: true }, 'ask'],
  ['default', { isTrusted: true, onlyReads: false }, 'allow'],
  ['plan', { isTrusted: true, onlyReads: false }, 'deny'],
  ['plan', { isTrusted: false, onlyReads: true }, 'ask'],
])('an MCP tool in %s with %j: %s', async (mode, facts, action) => {
  const access = { kind: 'mcp', server: 'db', ...facts };
  expect(await judgeIn(scratchFolder(), { mode }).call('mcp__db__query', access)).toBe(action);
});

test('a question asks despite mode and rules, and a harmless tool can be denied', async () => {
  const judge = judgeIn(scratchFolder(), { mode: 'yolo', allow: ['ask_user_question'], deny: ['TodoWrite'] });
  expect(await judge.call('ask_user_question', { kind: 'question' })).toBe('ask');
  expect(await judge.call('todo_write', { kind: 'none' })).toBe('deny');
});

test('suggested rules name one file, host or tool, and never the settings', async () => {
  const { policy } = judgeIn(scratchFolder());
  const edit = (name) => suggestRules('edit', { kind: 'edit', path: join(policy.root, name) }, policy);
  expect(await edit('a.txt')).toEqual([`Edit(/${policy.root}/a.txt)`]);
  expect(await edit('*')).toEqual([]);
  expect(await edit('.qwen/settings.json')).toEqual([]);
  const fetch = { kind: 'fetch', url: 'https://example.com/a' };
  expect(await suggestRules('web_fetch', fetch, policy)).toEqual(['WebFetch(example.com)']);
});

test('wildcards agree with a regular expression', () => {
  const text = (...letters) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 6 });
  fc.assert(
    fc.property(text('a', 'b', '*'), text('a', 'b'), (pattern, subject) => {
      expect(fitsWildcards(pattern, subject)).toBe(new RegExp(`^${pattern.replaceAll('*', '.*')}$`).test(subject));
    }),
  );
});

test('a specifier may hold any text', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), (text) => {
      expect(parseRule(`Bash(a${text}z)`)).toMatchObject({ name: 'Bash', specifier: `a${text}z` });
    }),
  );
});
