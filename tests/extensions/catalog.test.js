// biome-ignore-all lint/suspicious/noTemplateCurlyInString: manifests have variables of this form
import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { sep } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Fields } from '../../cli/skills/files/fields.ts';
import { readSkillBody } from '../../cli/skills/use-skill.ts';
import { savedForms, writeTree } from '../support/files.js';
import { catalogMachine, IN_HOME, IN_OPS, IN_PROJECT, item, named, opsFiles, ownNames } from './catalog-support.js';

test('the highest level wins a name, and a project counts only once it is trusted', async () => {
  const { catalog, load, at } = catalogMachine({
    [`${IN_PROJECT}/skills/a/SKILL.md`]: item('review', 'in .qwen'),
    'work/project/.agents/skills/a/SKILL.md': item('review', 'in .agents'),
    'work/project/.agents/skills/b/SKILL.md': item('triage', 'in .agents'),
    [`${IN_PROJECT}/commands/git/sync.toml`]: 'prompt = "Project sync."',
    [`${IN_HOME}/commands/git/sync.md`]: 'User sync.',
    [`${IN_HOME}/agents/x.md`]: item('pager'),
    ...opsFiles(IN_OPS),
  });
  const trusted = await catalog();
  expect(named(trusted.skills, 'review')).toMatchObject({ level: 'project', description: 'in .qwen' });
  expect(named(trusted.skills, 'triage').description).toBe('in .agents');
  expect(named(trusted.commands, 'git:sync').template).toBe('Project sync.');
  expect(trusted.agents).toMatchObject([{ level: 'user', systemPrompt: 'The body of pager.' }]);

  const undecided = await catalog({ flags: { trust: false } });
  expect(ownNames(undecided.skills)).toEqual(['triage']);
  expect(named(undecided.skills, 'triage')).toMatchObject({ level: 'extension', extension: 'ops' });
  expect(named(undecided.commands, 'git:sync').template).toBe('User sync.');
  expect((await load()).waiting).toContain(at('work/project/.agents/skills'));
  expect((await catalog({ folder: 'home' })).agents).toMatchObject([{ level: 'user' }]);
});

test.each(Object.keys(savedForms('')))('every kind of file is read as %s', async (form) => {
  const saved = (text) => savedForms(text)[form];
  const description = 'Use when: 部署 fails, as in #12';
  const { catalog } = catalogMachine({
    [`${IN_HOME}/skills/a/SKILL.md`]: saved(item('a', description, 'argument-hint:\u00a0[file] [--all]\n')),
    [`${IN_HOME}/agents/a.md`]: saved(item('a', description, 'tools: read_file, glob\napprovalMode: auto_edit\n')),
    [`${IN_HOME}/agents/b.yaml`]: saved('name: b\ndescription: B\ntools:\n  - edit\nsystemPrompt: |\n  Be brief.\n'),
    [`${IN_HOME}/commands/a.md`]: saved(`---\ndescription: ${description}\n---\nOne\ntwo\n`),
    [`${IN_HOME}/commands/b.toml`]: saved(`description = "${description}"\nprompt = """\nOne\ntwo\n"""\n`),
    [`${IN_OPS}/qwen-extension.json`]: saved('{ "name": "ops", "version": "1", // ours\n}\n'),
  });
  const { skills, agents, commands, warnings } = await catalog();
  expect(warnings).toEqual([]);
  expect(skills[0]).toMatchObject({ name: 'a', description, argumentHint: '[file] [--all]' });
  expect(await readSkillBody(skills[0])).toBe('The body of a.');
  expect(agents).toMatchObject([
    { description, tools: ['read_file', 'glob'], approvalMode: 'auto-edit' },
    { tools: ['edit'], systemPrompt: 'Be brief.' },
  ]);
  expect(commands).toMatchObject(Array(2).fill({ description, template: 'One\ntwo' }));
});

test('a broken file is named with its line, and its neighbours load', async () => {
  const broken = {
    'skills/bare/SKILL.md': ['---\nname: bare\n---\nBody', ', line 1: "description" is missing'],
    'skills/open/SKILL.md': ['\n---\nname: open', ', line 2: the front matter never ends'],
    'skills/plain/SKILL.md': ['# Title', ', line 1: there is no front matter'],
    'skills/latin/SKILL.md': [Buffer.from(item('latin', 'café'), 'latin1'), ', line 3: this is not UTF-8'],
    'agents/twice.md': [item('twice', 'a: b\n  c', 'name: again\n'), ', line 5: this is not valid YAML'],
    'agents/mode.md': [item('mode', 'M', 'approvalMode: all\n'), ', line 4: "approvalMode" is not a mode'],
    'agents/tools.md': [item('tools', 'T', 'tools:\n  edit: false\n'), ', line 4: "tools" must be a list'],
    'commands/quote.toml': ['description = "Q"\nprompt = "open', ', line 2: this is not valid TOML'],
    'commands/none.toml': ['description = "N"', ', line 1: there is no prompt'],
    'commands/brace.md': ['---\ndescription: B\n---\n\nOne\n!{ls', ', line 6: !{ is never closed'],
    'extensions/bad/qwen-extension.json': ['{\n"name": "../up",\n"version": "1"}', ', line 2: "name" must be'],
    'extensions/mcp/qwen-extension.json': [
      '{"name":"mcp","version":"1","mcpServers":{"s":{\n"args":"-v"}}}',
      ', line 2: mcpServers.s.args must be a list',
    ],
    'extensions/ops/QWEN.md': ['x'.repeat(2 ** 20 + 1), ' is larger than 1 MB'],
    'extensions/out/qwen-extension.json': ['{"name":"out","version":"1",\n"skills":".."}', ', line 2: "skills" must'],
  };
  const { catalog, at } = catalogMachine({
    ...opsFiles(IN_OPS),
    ...Object.fromEntries(Object.entries(broken).map(([path, [text]]) => [`${IN_HOME}/${path}`, text])),
    [`${IN_HOME}/skills/good/SKILL.md`]: item('good'),
  });
  const { skills, agents, commands, warnings } = await catalog();
  expect([skills, agents, commands].map(ownNames)).toEqual([['good', 'triage'], ['pager'], ['ship']]);
  expect(warnings).toHaveLength(Object.keys(broken).length);
  for (const [path, [, problem]] of Object.entries(broken)) {
    expect(warnings.join('\n')).toContain(at(`${IN_HOME}/${path}`) + problem);
  }
});

test.skipIf(process.platform === 'win32')('links are followed, and nothing in a file’s place hangs', async () => {
  const { catalog, at } = catalogMachine({
    'elsewhere/skill/SKILL.md': item('linked'),
    'elsewhere/commands/sync.md': 'Sync.',
    [`${IN_HOME}/skills/folder/SKILL.md/x`]: '',
    [`${IN_HOME}/commands/ok.md`]: 'OK.',
    [`${IN_HOME}/agents`]: 'a file',
  });
  symlinkSync(at('elsewhere/skill'), at(`${IN_HOME}/skills/linked`));
  symlinkSync(at('elsewhere/commands'), at(`${IN_HOME}/commands/git`));
  symlinkSync('.', at(`${IN_HOME}/commands/loop`));
  execFileSync('mkfifo', [at(`${IN_HOME}/commands/pipe.md`)]);
  const { skills, commands, warnings } = await catalog();
  expect([skills, commands].map(ownNames)).toEqual([['linked'], ['git:sync', 'ok']]);
  expect(warnings).toEqual(
    [/SKILL.md .*not a regular/, /Cannot list .*agents/, /pipe.md/].map((each) => expect.stringMatching(each)),
  );
});

test("an extension's command moves aside for a user's, a built-in one, a skill or another extension's", async () => {
  const { catalog } = catalogMachine({
    ...opsFiles(IN_OPS),
    [`${IN_OPS}/commands/help.md`]: 'Help.',
    [`${IN_OPS}/commands/review.md`]: 'Review.',
    [`${IN_HOME}/skills/review/SKILL.md`]: item('review'),
    [`${IN_OPS}/commands/roll.md`]: 'Roll.',
    [`${IN_OPS}/commands/roll.toml`]: 'prompt = "Loses to the Markdown file."',
    [`${IN_HOME}/extensions/web/qwen-extension.json`]: { name: 'web', version: '1', commands: 'slash' },
    [`${IN_HOME}/extensions/web/slash/roll.md`]: 'Roll.',
    [`${IN_HOME}/commands/ship.md`]: 'Ship as the user.',
  });
  expect(ownNames((await catalog()).commands)).toEqual([
    'ship',
    'ops.help',
    'ops.review',
    'roll',
    'ops.ship',
    'web.roll',
  ]);
  expect(ownNames((await catalog({ flags: { extensions: ['web'] } })).commands)).toEqual(['ship', 'roll']);
  expect(await catalog({ flags: { extensions: ['none'] } })).toMatchObject({
    commands: [{ name: 'ship' }],
    warnings: [],
  });
  expect((await catalog({ flags: { extensions: ['wbe'] } })).warnings).toEqual([expect.stringContaining('"wbe"')]);
});

test('an extension that Qwen Code linked, set up and disabled in one folder is read as it left it', async () => {
  const server = { command: 'node', args: ['${extensionPath}${/}s.js', '${workspacePath}', '$TOKEN'], trust: true };
  const { catalog, at, top } = catalogMachine({
    ...opsFiles('source', { mcpServers: { s: server }, settings: [{ name: 'Token', envVar: 'TOKEN' }] }),
    [`${IN_OPS}/.env`]: 'TOKEN=abc\nOTHER=1',
    'work/other/README': '',
  });
  writeTree(top, {
    [`${IN_OPS}/.qwen-extension-install.json`]: { type: 'link', source: at('source') },
    [`${IN_HOME}/extensions/extension-enablement.json`]: { ops: { overrides: [`!${at('work/other')}/*`] } },
  });
  const { mcpServers, instructions } = await catalog();
  const args = [`${at('source')}${sep}s.js`, at('work/project'), 'abc'];
  expect(mcpServers).toEqual({ s: { command: 'node', args, env: { TOKEN: 'abc' } } });
  expect(instructions).toEqual([{ path: at('source/QWEN.md'), text: 'Ops notes.' }]);
  const off = await catalog({ folder: 'work/other' });
  expect(off).toMatchObject({ agents: [], commands: [], instructions: [], warnings: [] });
  expect([ownNames(off.skills), off.mcpServers]).toEqual([[], {}]);
});

test('a description comes back as written, quoted or not', () => {
  const words = fc.array(fc.constantFrom('a', 'when:', '#1', '[x]', '{y}', '*', '-', "it's", 'é', '\\n', '&', '"q"'));
  fc.assert(
    fc.property(words, (rest) => {
      const text = ['@', ...rest].join(' ');
      for (const written of [text, JSON.stringify(text), `>\n  ${text}`, `${text} # note`]) {
        expect(new Fields(`description: ${written}\nname: n`, 'f').text('description')).toBe(text);
      }
    }),
  );
});
