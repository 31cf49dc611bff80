import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { startMockServer } from '../../../docs/examples/channel-mock/server.js';
import { installedCommand } from '../../support/builds.js';
import { PROJECT_ROOT, scratchFolder } from '../../support/files.js';
import { PATIENTLY, run, start } from '../../support/processes.js';
import { scriptedModel } from '../../support/scripted-model.js';

export const PIXEL = 'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==';

export const textOf = ({ content }) =>
  Array.isArray(content) ? content.map(({ text }) => text ?? '').join('') : content;

/** A step that answers with every prompt of the session, so a reply shows its history. */
export const history = ({ body }) =>
  body.messages
    .filter(({ role }) => role === 'user')
    .map(textOf)
    .join(' | ');

export async function mockServer() {
  const server = await startMockServer();
  onTestFinished(server.close);
  const ask = async (senderId, text, rest) => {
    const response = await fetch(server.url, { method: 'POST', body: JSON.stringify({ senderId, text, ...rest }) });
    return (await response.json()).text;
  };
  const tell = (senderId, text, rest) =>
    server.post({ senderId, senderName: senderId, chatId: senderId, text, ...rest });
  return { ...server, ask, tell, settings: { type: 'mock-plugin', serverWsUrl: server.wsUrl } };
}

/** A home with these channels, and a scripted model. */
export async function account(channels, { step = history, files, env } = {}) {
  const model = await scriptedModel(Array(100).fill(step), { model: 'qwen3-vl-plus' });
  const [home, project] = [scratchFolder({ '.qwen/settings.json': { channels }, ...files }), scratchFolder()];
  const command = await installedCommand();
  const onNode20 = process.env.QWEN_TEST_BUNDLE && { NODE_OPTIONS: '--experimental-websocket' };
  const options = { cwd: project, env: { HOME: home, ...model.env, ...onNode20, ...env } };
  const qwen = (...args) => run(command, args, options);

  /** Links a copy of the example, which lies outside the checkout and has no node_modules. */
  async function linkMock() {
    const folder = scratchFolder();
    cpSync(join(PROJECT_ROOT, 'docs/examples/channel-mock'), folder, {
      recursive: true,
      filter: (path) => !path.endsWith('node_modules'),
    });
    const { exitCode, all } = await qwen('extensions', 'link', folder, '--consent');
    expect(exitCode, all).toBe(0);
  }

  async function startService(...args) {
    const child = start(command, ['channel', 'start', ...args], options);
    let [output, hasEnded] = ['', false];
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (output += data));
    child.once('close', () => (hasEnded = true));
    await expect.poll(() => hasEnded || output.includes('Press Ctrl+C'), PATIENTLY).toBe(true);
    expect(output).toContain('Press Ctrl+C');
    const agents = () => [...output.matchAll(/The agent is running \(PID (\d+)\)/g)].map(([, pid]) => Number(pid));
    return {
      child,
      agents,
      output: () => output,
      logs: (text) => expect.poll(() => output, PATIENTLY).toContain(text),
    };
  }
  return { home, project, model, qwen, linkMock, startService };
}

/** One running service, with a mock server for each channel. */
export async function withMocks(settingsByName, options) {
  const [mocks, channels] = [{}, {}];
  for (const [name, settings] of Object.entries(settingsByName)) {
    mocks[name] = await mockServer();
    channels[name] = { ...mocks[name].settings, ...settings };
  }
  const user = await account(channels, options);
  await user.linkMock();
  return { ...user, ...mocks, service: await user.startService() };
}
