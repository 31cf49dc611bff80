import { once } from 'node:events';
import { Agent, createServer, request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Command } from 'commander';
import { expect, onTestFinished, test } from 'vitest';
import { defineServeCommand } from '../../../cli/frontends/daemon/define.ts';
import { checkedOptions } from '../../../cli/frontends/daemon/options.ts';
import { refusalOf, refuseUpgrade } from '../../../cli/host/server/guards.ts';
import { runAgent } from '../../support/agent.js';
import { DAEMON_TOKEN, startDaemon } from '../../support/daemon.js';
import { scratchFolder } from '../../support/files.js';
import { listen, serve } from '../../support/servers.js';

const FEATURES = `health capabilities session_create session_scope_override session_load session_resume
  unstable_session_resume session_list session_prompt session_cancel session_events slow_client_warning
  typed_event_schema session_set_model client_identity client_heartbeat session_permission_vote permission_vote
  workspace_mcp workspace_skills workspace_providers workspace_env workspace_preflight session_context
  session_supported_commands session_close session_metadata mcp_guardrails workspace_file_read workspace_file_bytes
  workspace_file_write`.split(/\s+/);

/** `fetch` would not send a Host of our choice. */
async function rawGet(url, headers, agent = false) {
  const [response] = await once(request(url, { headers, agent }).end(), 'response');
  return [response.statusCode, await text(response)];
}

test('requests are checked in order, and the token is never told', async () => {
  const { url, send, readyLine, project, log, child } = await startDaemon({
    args: ['--token', ` ${DAEMON_TOKEN} `, '--http-bridge', '--max-connections', '0'],
    env: { QWEN_SERVER_TOKEN: 'the-flag-wins' },
  });
  const { port } = new URL(url);
  const headers = { authorization: `Bearer ${DAEMON_TOKEN}` };
  expect(readyLine).toBe(`qwen serve listening on http://127.0.0.1:${port} (mode=http-bridge, workspace=${project})`);
  expect(await rawGet(`${url}/health`)).toEqual([200, '{"status":"ok"}']);
  for (const origin of [url, 'null', '']) {
    const answer = await rawGet(`${url}/health`, { origin, host: 'other.test' });
    expect(answer).toEqual([403, '{"error":"Request denied by CORS policy"}']);
  }
  for (const host of [`other.test:${port}`, 'localhost', 'localhost:1', `localhost.other.test:${port}`]) {
    expect((await rawGet(`${url}/capabilities`, { host }))[0], host).toBe(403);
  }
  for (const name of ['LocalHost', '[::1]', 'host.docker.internal']) {
    expect((await rawGet(`${url}/capabilities`, { ...headers, host: `${name}:${port}` }))[0], name).toBe(200);
  }
  for (const authorization of [undefined, `Basic ${DAEMON_TOKEN}`, 'Bearer the-flag-wins', 'Bearer', DAEMON_TOKEN]) {
    const answer = await rawGet(`${url}/capabilities`, authorization && { authorization });
    expect(answer).toEqual([401, '{"error":"Unauthorized"}']);
  }
  expect((await send('POST /session', '{')).status).toBe(401);
  const badId = { ...headers, 'x-qwen-client-id': 'a b' };
  expect(await send('POST /session', '{', { headers: badId })).toMatchObject({
    status: 400,
    body: { error: 'Invalid JSON in request body' },
  });
  expect((await send('POST /session', { filler: 'x'.repeat(10 * 1024 ** 2) }, { headers })).status).toBe(413);
  expect((await send('POST /session', {}, { headers: badId })).body.code).toBe('invalid_client_id');
  expect((await send('GET /session/%zz/context', undefined, { headers })).status).toBe(400);
  expect(await send('GET /nothing', undefined, { headers })).toMatchObject({
    status: 404,
    body: { error: 'There is no route GET /nothing.' },
  });

  const { body } = await send('GET /capabilities', undefined, { headers });
  expect(body).toEqual({
    v: 1,
    protocolVersions: { current: 'v1', supported: ['v1'] },
    mode: 'http-bridge',
    features: FEATURES,
    modelServices: [],
    workspaceCwd: project,
  });
  for (const [deep, sessions] of [['1', 0], ['true', 0], ['0']]) {
    expect((await send(`GET /health?deep=${deep}`)).body.sessions, deep).toBe(sessions);
  }
  expect((await send('GET /workspace/mcp', undefined, { headers })).body).toMatchObject({
    budgetMode: 'off',
    budgets: [],
  });
  const echoed = await send(`GET /file?path=${DAEMON_TOKEN}`, undefined, { headers });
  child.kill('SIGINT');
  expect((await child).exitCode).toBe(0);
  expect(echoed.body.error).toContain('***');
  expect(log()).toContain('"path":"***"');
  expect(log()).not.toContain(DAEMON_TOKEN);
});

test('--require-auth closes /health, and --max-connections drops the extra one', async () => {
  const { url } = await startDaemon({ token: DAEMON_TOKEN, args: ['--require-auth', '--max-connections', '1'] });
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  const headers = { authorization: `Bearer ${DAEMON_TOKEN}` };
  expect((await rawGet(`${url}/health`, {}, agent))[0]).toBe(401);
  expect((await rawGet(`${url}/capabilities`, headers, agent))[1]).toContain('"require_auth"');
  // A request whose body never comes holds the one connection.
  const held = request(`${url}/session`, { method: 'POST', headers: { ...headers, expect: '100-continue' }, agent });
  await once(
    held.on('error', () => {}),
    'continue',
  );
  await expect(rawGet(`${url}/health`, headers)).rejects.toThrow(/ECONNRESET|hang up|EPIPE/);
  held.destroy();
});

test('a boot that would be unsafe or cannot work stops with the reason', async () => {
  const flags = { hostname: '127.0.0.1' };
  const folder = scratchFolder({ file: '' });
  for (const [more, reason] of [
    [{ hostname: '0.0.0.0', token: '  ' }, /without a token.*QWEN_SERVER_TOKEN/],
    [{ hostname: '' }, /without a token/],
    [{ token: 'schlüssel' }, /printable ASCII/],
    [{ workspace: 'relative' }, /--workspace.*absolute/],
    [{ workspace: join(folder, 'missing') }, /--workspace.*ENOENT/],
    [{ workspace: join(folder, 'file') }, /--workspace.*ENOTDIR/],
    [{ mcpBudgetMode: 'enforce' }, /needs a budget/],
  ]) {
    await expect(checkedOptions({ ...flags, ...more }, {})).rejects.toThrow(reason);
  }
  const { port } = new URL(await serve(() => {}));
  const boots = [
    [['--port', '0', '--require-auth'], '--require-auth needs a token'],
    [['--port', port], 'The port is in use'],
    [['--port', '70000'], 'from 0 to 65535'],
  ].map(async ([args, reason]) => {
    const outcome = await runAgent({ args: ['serve', ...args] });
    expect(outcome).toMatchObject({ exitCode: 1, stdout: '', stderr: expect.stringContaining(reason) });
  });
  await Promise.all(boots);
});

test('the defaults of the flags', () => {
  const program = new Command();
  defineServeCommand(program);
  expect(program.commands[0].opts()).toEqual({
    port: 4170,
    hostname: '127.0.0.1',
    maxSessions: 20,
    maxConnections: 256,
    eventRingSize: 8000,
  });
});

test('an upgrade is refused by the same checks', async () => {
  const server = createServer().on('upgrade', (incoming, socket) =>
    refuseUpgrade(socket, refusalOf(incoming, { hostname: '127.0.0.1', token: DAEMON_TOKEN })),
  );
  const answer = await rawGet(`http://127.0.0.1:${await listen(server)}`, {
    connection: 'upgrade',
    upgrade: 'websocket',
  });
  expect(answer).toEqual([401, '{"error":"Unauthorized"}']);
});
