import { json } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { watchService } from '../frontends/channels/support.js';
import { TOKEN, telegramStandIn } from '../frontends/channels/telegram-stand-in.js';
import { installedCommand } from '../support/builds.js';
import { scratchFolder } from '../support/files.js';
import { PATIENTLY, run, start } from '../support/processes.js';
import { call, PROTOCOLS, scriptedModel } from '../support/scripted-model.js';
import { serve } from '../support/servers.js';
import { startSocksProxy } from '../support/socks.js';

/** A proxy with a password, which alone knows the hosts in `servers`. */
const proxyTo = (servers) =>
  startSocksProxy({ user: 'ann', password: 'p@ss/secret', routeTo: (host) => servers[host] });

function modelSettings({ endpoint: { authType, model, baseUrl, apiKey } }) {
  const entry = { id: model, envKey: 'KEY', baseUrl: baseUrl.replace(/127[\d.:]+/, 'model.test') };
  return {
    env: { KEY: apiKey },
    security: { auth: { selectedType: authType } },
    model: { name: model },
    modelProviders: { [authType]: [entry] },
  };
}

const optionsFor = (settings, env) => ({
  cwd: scratchFolder(),
  env: { HOME: scratchFolder({ '.qwen/settings.json': settings }), ...env },
});

const qwen = async (args, settings, env) => run(await installedCommand(), args, optionsFor(settings, env));

test.each(PROTOCOLS)('a model that speaks %s is reached through SOCKS', async (protocol) => {
  const model = await scriptedModel(['Hello.'], { protocol });
  const proxy = await proxyTo({ 'model.test': model.url });
  const { all } = await qwen(['-p', 'hi'], modelSettings(model), { ALL_PROXY: proxy.url });
  expect([all, proxy.seen]).toEqual(['Hello.', ['model.test:80']]);
});

async function answerMcp(request, response) {
  if (request.method !== 'POST') return response.writeHead(405).end();
  const { id, method, params } = await json(request);
  const result = {
    initialize: { ...params, capabilities: { tools: {} }, serverInfo: { name: 'far', version: '1' } },
    'tools/list': { tools: [{ name: 'ping', inputSchema: { type: 'object' } }] },
    'tools/call': { content: [{ type: 'text', text: 'pong' }] },
  }[method];
  if (id === undefined) return response.writeHead(202).end();
  response.setHeader('content-type', 'application/json').end(JSON.stringify({ jsonrpc: '2.0', id, result }));
}

test('--proxy carries MCP and web_fetch too', async () => {
  const calls = [call('mcp__far__ping', {}), call('web_fetch', { url: 'http://page.test/', prompt: 'Read it.' })];
  const model = await scriptedModel([...calls, 'Done.', 'Done.']);
  const page = await serve((_, response) => response.setHeader('content-type', 'text/plain').end('A far page'));
  const proxy = await proxyTo({ 'model.test': model.url, 'mcp.test': await serve(answerMcp), 'page.test': page });
  const settings = { ...modelSettings(model), mcpServers: { far: { httpUrl: 'http://mcp.test/mcp' } } };
  const { all } = await qwen(['--proxy', proxy.url, '--yolo', '-p', 'hi'], settings);
  expect(model.results(), all).toEqual(['pong', expect.stringContaining('A far page')]);
});

test('a channel is reached through SOCKS', async () => {
  const [api, model] = [await telegramStandIn(), await scriptedModel(['Hello.'])];
  const proxy = await proxyTo({ 'model.test': model.url, 'chat.test': api.url });
  const channels = { bot: { type: 'telegram', token: TOKEN, apiRoot: 'http://chat.test', allowedUsers: [1] } };
  const options = optionsFor({ ...modelSettings(model), channels }, { ALL_PROXY: proxy.url });
  await watchService(start(await installedCommand(), ['channel', 'start'], options));
  api.receive(1, { text: 'hi' });
  await expect.poll(() => api.sent.map(({ text }) => text), PATIENTLY).toEqual(['Hello.']);
});

test('git fetches an extension through a SOCKS proxy that it would not find by itself', async () => {
  const asked = [];
  const git = await serve((request, response) => asked.push(request.url) && response.writeHead(404).end());
  const proxy = await proxyTo({ 'git.test': git });
  const { all } = await qwen(
    ['extensions', 'install', 'http://git.test/ops.git', '--consent'],
    {},
    { HTTP_PROXY: proxy.url },
  );
  expect(asked, all).toEqual([expect.stringContaining('/ops.git/info/refs')]);
  expect(all).toContain('the proxy in HTTP_PROXY');
  expect(all).not.toContain('secret');
});

test('a wrong password names the flag that gave it', async () => {
  const model = await scriptedModel([]);
  const wrong = (await proxyTo({})).url.replace('secret', 'secret2');
  const { exitCode, all } = await qwen(['--proxy', wrong, '-p', 'hi'], modelSettings(model));
  expect([exitCode, all]).toEqual([
    1,
    expect.stringMatching(/refused the user name and password. Correct them in --proxy/),
  ]);
  expect(all).not.toContain('secret');
});
