import { symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { saveTrust } from '../../cli/settings/trust.ts';
import { writeTree } from '../support/files.js';
import { machine, PROJECT, TRUST_FILE, TRUSTED, USER } from './machine.js';

const TRUST_OFF = { security: { folderTrust: { enabled: false } } };

test.each([
  [{}, 'undecided'],
  [{ work: 'TRUST_FOLDER' }, 'trusted'],
  [{ 'work/pro': 'TRUST_FOLDER' }, 'undecided'],
  [{ 'work/other': 'TRUST_PARENT' }, 'trusted'],
  [{ link: 'TRUST_FOLDER' }, 'trusted'],
  [{ work: 'DO_NOT_TRUST', 'work/project/': 'TRUST_FOLDER' }, 'trusted'],
  [{ work: 'TRUST_FOLDER', 'work/project': 'DO_NOT_TRUST' }, 'untrusted'],
  [{ 'work/project/sub': 'TRUST_PARENT', 'work/project': 'DO_NOT_TRUST' }, 'untrusted'],
])('under %j the project is %s', async (rules, trust) => {
  const { top, at, load } = machine();
  symlinkSync(at('work/project'), at('link'));
  writeTree(top, { [TRUST_FILE]: Object.fromEntries(Object.entries(rules).map(([path, level]) => [at(path), level])) });
  const configuration = await load({ flags: { yolo: true } });
  expect(configuration.trust).toBe(trust);
  expect(configuration.resolved.approvalMode).toBe(trust === 'untrusted' ? 'default' : 'yolo');
});

test.each(['{', { '/a': 'yes' }, { '.': 'TRUST_FOLDER' }])('the trust file %j stops the start', async (content) => {
  await expect(machine({ [TRUST_FILE]: content }).load()).rejects.toThrow('trustedFolders.json');
});

test("an undecided folder's files wait, and apply once the answer is saved", async () => {
  const { load, at } = machine({
    [PROJECT]: { ...TRUST_OFF, fastModel: 'project' },
    'work/project/.qwen/skills/a/SKILL.md': '',
    'work/.env': 'OPENAI_MODEL=parent',
    'home/.env': 'OPENAI_MODEL=mine',
  });
  const before = await load();
  expect([before.settings, before.env.OPENAI_MODEL]).toEqual([{}, 'mine']);
  expect(before.waiting).toEqual([PROJECT, 'work/project/.qwen/skills', 'work/.env'].map(at));
  await saveTrust(before, 'TRUST_FOLDER');
  const after = await load();
  expect([after.settings.fastModel, after.env.OPENAI_MODEL, after.waiting]).toEqual(['project', 'parent', []]);
  await saveTrust(after, 'DO_NOT_TRUST');
  expect(await load()).toMatchObject({ layers: [], waiting: [], env: { OPENAI_MODEL: 'mine' } });
});

test("a .env for the project's own code does not wait, unless the settings read it", async () => {
  const { load, top, at } = machine({ 'work/project/.env': 'DATABASE_URL=a' });
  expect((await load()).waiting).toEqual([]);
  writeTree(top, { [USER]: { mcpServers: { db: { url: '$DATABASE_URL' } } } });
  expect((await load()).waiting).toEqual([at('work/project/.env')]);
});

test('broken settings in an undecided folder do not stop the start', async () => {
  const { load, at } = machine({ [PROJECT]: '{' });
  expect((await load()).waiting).toEqual([at(PROJECT)]);
});

test("a refused parent's .env stays out of a trusted project", async () => {
  const { load, top, at } = machine({ 'work/.env': 'A=1' });
  writeTree(top, { [TRUST_FILE]: { [at('work')]: 'DO_NOT_TRUST' } });
  expect((await load(TRUSTED)).env.A).toBeUndefined();
});

test('the user can switch trust off', async () => {
  expect((await machine({ [USER]: TRUST_OFF }).load()).trust).toBe('trusted');
});

test("in the home folder, the user's files apply once and nothing waits", async () => {
  const { load } = machine({ [USER]: { hooks: { Stop: [{}] } }, 'home/.env': 'OPENAI_MODEL=mine' });
  for (const flags of [{}, { trust: true }]) {
    const { settings, env, waiting } = await load({ folder: 'home', flags });
    expect([settings.hooks.Stop, env.OPENAI_MODEL, waiting]).toEqual([[{}], 'mine', []]);
  }
});

test('no file can move the home folder or the trust file', async () => {
  const { load, at } = machine({
    [PROJECT]: { env: { QWEN_CODE_TRUSTED_FOLDERS_PATH: 'trust.json' } },
    'work/project/.env': 'QWEN_HOME=.',
  });
  const { home, env, shellEnv, warnings } = await load(TRUSTED);
  expect([home, env, warnings.length]).toEqual([at('home/.qwen'), shellEnv, 2]);
});
