import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readJson, writeTree } from '../../support/files.js';
import { isRunning, PATIENTLY } from '../../support/processes.js';
import { account, withMocks } from './support.js';

const extension = (name, type, code, entry = 'index.mjs') => ({
  [`.qwen/extensions/${name}/qwen-extension.json`]: {
    name,
    version: '1.0.0',
    channels: { [type]: { entry, requiredConfigFields: ['apiKey'] } },
  },
  [`.qwen/extensions/${name}/${entry}`]: code,
});

const COMMON_JS_PLUGIN = `
const { ChannelBase } = require('@qwen-code/channel-base');
class Pager extends ChannelBase {
  async connect() {
    if (this.config.room === 'locked') throw new Error('Refused ' + this.config.apiKey);
    console.log('Got ' + this.config.apiKey);
  }
  disconnect() {}
}
exports.plugin = {
  channelType: 'pager',
  displayName: 'Pager',
  requiredConfigFields: ['room'],
  createChannel: (name, config, bridge) => new Pager(name, config, bridge),
};`;

test('broken plugins are skipped, and bad settings are named', async () => {
  const good = { type: 'pager', apiKey: '$KEY', room: 'open' };
  const files = {
    ...extension('a-pager', 'pager', COMMON_JS_PLUGIN, 'index.cjs'),
    ...extension('b-twin', 'pager', ''),
    ...extension('differs', 'one', "export const plugin = { channelType: 'two', createChannel() {} };"),
    ...extension('empty', 'empty', 'export {};'),
    ...extension('throws', 'throws', "throw new Error('Out of order');"),
  };
  const { qwen, startService, home } = await account(
    { good, locked: { ...good, room: 'locked' } },
    { files, env: { KEY: 'key-value' } },
  );
  const service = await startService();
  for (const text of [
    'Got key-value',
    '[locked] Failed to connect: Refused ***',
    'b-twin: that type is already registered',
    'differs: its channelType is "two"',
    'empty: index.mjs exports no "plugin"',
    'throws: Out of order',
  ])
    await service.logs(text);
  service.child.kill('SIGINT');
  expect((await service.child).exitCode).toBe(0);

  const channels = {
    good,
    locked: { ...good, room: 'locked' },
    bare: { type: 'pager' },
    unset: { ...good, room: '$NO_ROOM' },
    skipped: { type: 'one' },
    typo: { ...good, senderPolicy: 'opne' },
  };
  writeTree(home, { '.qwen/settings.json': { channels } });
  const refuses = async ([name, message]) => {
    const { exitCode, stderr } = await qwen('channel', 'start', name);
    expect([exitCode, stderr]).toEqual([1, expect.stringContaining(message)]);
  };
  const messages = {
    locked: 'No channel connected',
    bare: 'missing the required "room", "apiKey"',
    unset: '$NO_ROOM, which is not set',
    skipped: 'unknown type "one"',
    typo: '"senderPolicy" must be one of allowlist, pairing, open',
    absent: 'Unknown channel "absent"',
  };
  await Promise.all(Object.entries(messages).map(refuses));
  await qwen('extensions', 'disable', 'a-pager');
  await refuses(['good', 'unknown type "pager"']);
});

test('history outlives the bridge and eviction, and a stop leaves nothing behind', async () => {
  const { chat, brief, qwen, service, home } = await withMocks({
    chat: { senderPolicy: 'open', instructions: 'Hi.' },
    brief: { senderPolicy: 'open', sessionIdleMinutes: 0.0001 },
  });
  const folder = join(home, '.qwen/channels');
  expect(await brief.ask('ann', 'one')).toBe('one');
  await service.logs('[brief] Closed the idle session');
  expect(await brief.ask('ann', 'two')).toBe('one | two');

  await chat.ask('ann', 'one');
  process.kill(service.agents().at(-1), 'SIGKILL');
  expect(await chat.ask('ann', 'two')).toBe('Hi.\n\none | two');
  process.kill(service.agents().at(-1), 'SIGKILL');
  rmSync(join(home, '.qwen/projects'), { recursive: true });
  expect(await chat.ask('ann', 'three')).toBe('Hi.\n\nthree');
  expect(readJson(folder, 'sessions.json').formatVersion).toBe(1);

  const [second, status] = await Promise.all([qwen('channel', 'start'), qwen('channel', 'status')]);
  expect([second.exitCode, second.stderr]).toEqual([1, expect.stringContaining('already running')]);
  expect(status.stdout).toMatch(/Uptime: .*\n {2}chat: 1 session\n/);
  expect((await qwen('channel', 'stop')).exitCode).toBe(0);
  expect(await service.child).toMatchObject({ exitCode: 0, stderr: expect.stringContaining('[chat] Disconnected.') });
  expect(service.agents().filter(isRunning)).toEqual([]);
  expect(['sessions.json', 'service.pid'].filter((name) => existsSync(join(folder, name)))).toEqual([]);
  expect((await qwen('channel', 'status')).stdout).toBe('No channel service is running.');
});

test('the service gives up after three restarts in a row, and the next one carries on', async () => {
  const { chat, service, startService } = await withMocks({ chat: { senderPolicy: 'open' } });
  await chat.ask('ann', 'one');
  for (let index = 0; index < 4; index++) {
    await expect.poll(service.agents, PATIENTLY).toHaveLength(index + 1);
    process.kill(service.agents()[index], 'SIGKILL');
  }
  expect(await service.child).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('3 restarts in a row') });
  await startService();
  expect(await chat.ask('ann', 'two')).toBe('one | two');
});
