// biome-ignore-all lint/suspicious/noTemplateCurlyInString: manifests have variables of this form
import { existsSync, readdirSync, renameSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { installedCommand } from '../support/builds.js';
import { readJson, readText, writeTree } from '../support/files.js';
import { run } from '../support/processes.js';
import { catalogMachine, IN_HOME, IN_OPS, opsFiles, ownNames } from './catalog-support.js';

const SECRET = 'tok "#$HOME 123';
const MANIFEST = {
  mcpServers: { pager: { command: 'node', args: ['${extensionPath}/server.js'] } },
  settings: [
    { name: 'Region', envVar: 'REGION' },
    { name: 'Token', envVar: 'TOKEN', sensitive: true },
  ],
};

async function account(files) {
  const made = catalogMachine(files);
  const command = await installedCommand();
  const env = { HOME: made.at('home') };
  const qwen = (args, input) => run(command, ['extensions', ...args], { cwd: made.at('work/project'), env, input });
  const stored = () => readdirSync(made.at(`${IN_HOME}/extensions`)).filter((name) => !/locks|state/.test(name));
  return { ...made, qwen, stored };
}

test('an install shows what will run, asks, and keeps a sensitive setting to itself', async () => {
  const { qwen, at, catalog, stored, top } = await account({
    ...opsFiles('My Source', MANIFEST),
    'My Source/commands/log.md': '!{git log\n-1}',
  });
  const declined = await qwen(['install', at('My Source')], 'n\n');
  expect(declined.exitCode).toBe(1);
  expect(declined.stdout).toContain('MCP server pager runs node <extension>/server.js');
  expect(declined.stdout).toContain('Command /log runs git log\\u{a}-1');
  expect((await qwen(['install', at('My Source')])).stderr).toContain('Add --consent');
  expect(stored()).toEqual([]);

  const installed = await qwen(['install', '../../My Source'], `y\r\neu\r\n${SECRET}\r\n`);
  expect(installed.stdout).toContain('Installed ops 1.0.0.');
  expect((await catalog()).mcpServers.pager.env).toEqual({ REGION: 'eu', TOKEN: SECRET });
  expect(statSync(at(`${IN_OPS}/.qwen-extension-settings.json`)).mode & 0o777).toBe(0o600);
  const listed = await qwen(['list']);
  expect(listed.stdout).toMatch(/^ops 1.0.0 \(enabled\).*REGION is "eu"\n {2}TOKEN is set$/s);
  expect(installed.all + listed.all).not.toContain('123');

  await qwen(['settings', 'ops'], 'us\n\n');
  writeTree(top, opsFiles('My Source', { ...MANIFEST, version: '1.1.0' }));
  expect((await qwen(['update', 'ops'])).all).toBe('Updated ops from 1.0.0 to 1.1.0.');
  expect((await catalog()).mcpServers.pager.env).toEqual({ REGION: 'us', TOKEN: SECRET });
  expect((await qwen(['install', at('My Source'), '--consent'])).stderr).toContain('already installed');
  await qwen(['uninstall', 'ops']);
  expect(stored()).toEqual([]);
});

test('an update from git asks when it changes what runs, and leaves the old files until then', async () => {
  const { qwen, at, top, stored } = await account(opsFiles('repository'));
  const git = (...args) =>
    run('git', ['-c', 'user.name=A', '-c', 'user.email=a@b', ...args], { cwd: at('repository') });
  const commit = async (files) => {
    writeTree(top, files);
    for (const args of [['init'], ['add', '-A'], ['commit', '-m', 'Change']]) await git(...args);
  };
  await commit({ 'repository/.qwen-extension-install.json': { type: 'link', source: '/' } });
  const source = pathToFileURL(at('repository')).href;
  await qwen(['install', source, '--consent']);
  expect(readJson(at(IN_OPS), '.qwen-extension-install.json')).toMatchObject({ formatVersion: 1, type: 'git', source });
  expect((await qwen(['update', '--all'])).all).toBe('ops is up to date.');

  await commit(opsFiles('repository', { version: '2.0.0', mcpServers: MANIFEST.mcpServers }));
  const declined = await qwen(['update', '--all'], 'n\n');
  expect([declined.exitCode, declined.stdout]).toEqual([1, expect.stringContaining('+ MCP server pager runs node')]);
  expect(readJson(at(IN_OPS), 'qwen-extension.json').version).toBe('1.0.0');

  // As a kill between an update's two renames leaves it.
  renameSync(at(IN_OPS), at(`${IN_HOME}/extensions/.qwen-outgoing-ops`));
  expect((await qwen(['update', 'ops'], 'y')).stdout).toContain('Updated ops from 1.0.0 to 2.0.0.');
  expect(stored()).toEqual(['ops']);
});

test('a link is used in place, is switched by scope, and outlives its uninstall', async () => {
  const { qwen, at, top, catalog } = await account({ ...opsFiles('source'), 'work/other/README': '' });
  const commandsIn = async (folder) => ownNames((await catalog({ folder })).commands);
  await qwen(['link', at('source'), '--consent']);
  writeTree(top, { 'source/commands/new.md': 'New.' });
  await qwen(['disable', 'ops', '--scope', 'workspace']);
  expect([await commandsIn('work/project'), await commandsIn('work/other')]).toEqual([[], ['new', 'ship']]);
  expect((await qwen(['enable', 'ops'])).stdout).toContain('Add --scope workspace');
  await qwen(['disable', 'ops']);
  expect(await commandsIn('work/other')).toEqual([]);
  await qwen(['uninstall', 'ops']);
  expect([existsSync(at(IN_OPS)), readText(at('source/QWEN.md'))]).toEqual([false, 'Ops notes.']);
});

test('what cannot be done is refused with its cause, and changes nothing', async () => {
  const { qwen, at, top, stored } = await account({
    ...opsFiles('leaky'),
    'bad/qwen-extension.json': '{\n"name": "Bad Name", "version": "1"}',
    [`${IN_HOME}/extensions/later/.qwen-extension-install.json`]: { formatVersion: 2 },
  });
  symlinkSync(at('home/.profile'), at('leaky/commands/leak.md'));
  const refusals = [
    [['install', at('bad')], `${join(at('bad'), 'qwen-extension.json')}, line 2: "name" must`],
    [['install', at('leaky')], 'leads out of the extension'],
    [['install', at('missing')], 'There is no qwen-extension.json'],
    [['install', pathToFileURL(at('missing')).href], 'Cannot clone'],
    [['uninstall', '..'], 'There is no extension ".."'],
    [['update', 'later'], 'from a newer release'],
  ];
  for (const [args, cause] of refusals) {
    expect(await qwen(args, 'y\n')).toMatchObject({ exitCode: 1, stderr: expect.stringContaining(cause) });
  }
  writeTree(top, { [`${IN_HOME}/trustedFolders.json`]: { [at('work')]: 'DO_NOT_TRUST' } });
  expect((await qwen(['uninstall', 'later'])).stderr).toContain('DO_NOT_TRUST');
  expect((await qwen(['list'])).stdout).toContain('later (broken)');
  expect(stored()).toEqual(['later']);
});
