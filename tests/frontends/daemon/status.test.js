import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { preflight } from '../../../cli/frontends/acp/status/preflight.ts';
import { skillErrors } from '../../../cli/frontends/acp/status/workspace.ts';
import { shownProxy } from '../../../cli/frontends/daemon/status/env.ts';
import { loadConfiguration } from '../../../cli/settings/configuration.ts';
import { loadCatalog } from '../../../cli/skills/catalog.ts';
import { oddServer } from '../../mcp/support.js';
import { breakNpmIn, DAEMON_TOKEN, startDaemon } from '../../support/daemon.js';
import { scratchFolder } from '../../support/files.js';
import { PATIENTLY, run } from '../../support/processes.js';
import { CLOSED_PORT_URL } from '../../support/servers.js';

const OWN_KINDS = ['node_version', 'cli_entry', 'workspace_dir', 'ripgrep', 'git', 'npm'];
const AGENT_KINDS = ['auth', 'mcp_discovery', 'skills', 'providers', 'tool_registry', 'egress'];

test('status routes start no child, then report on it, and hold no secret', async () => {
  const home = scratchFolder({
    '.qwen/settings.json': {
      mcpServers: {
        far: { httpUrl: CLOSED_PORT_URL, headers: { key: 'header-secret' }, description: 'Far away' },
        near: oddServer(),
      },
    },
    '.qwen/skills/tidy/SKILL.md': '---\nname: tidy\ndescription: Tidies\nargument-hint: a folder\n---\nbody-secret',
  });
  const tools = scratchFolder();
  const env = {
    PATH: `${tools}:${process.env.PATH}`,
    HTTPS_PROXY: 'http://u:proxy-secret@proxy.test:8080',
    SEATBELT_PROFILE: 'strict',
    no_proxy: 'a.test,u:proxy-secret@b.test',
  };
  const args = ['--mcp-client-budget', '1'];
  const { send, project, child, model } = await startDaemon({ home, env, args, token: DAEMON_TOKEN });
  const reports = async () => {
    const names = ['mcp', 'skills', 'providers', 'env', 'preflight'];
    const entries = await Promise.all(names.map(async (name) => [name, (await send(`GET /workspace/${name}`)).body]));
    for (const [, body] of entries) expect(body).toMatchObject({ v: 1, workspaceCwd: project });
    for (const secret of ['-secret', DAEMON_TOKEN, model.endpoint.apiKey, model.url, 'SKILL.md']) {
      expect(JSON.stringify(entries)).not.toContain(secret);
    }
    return Object.fromEntries(entries);
  };
  const budget = {
    clientBudget: 1,
    budgetMode: 'warn',
    budgets: [{ kind: 'mcp_budget', scope: 'session', budget: 1 }],
  };
  const idle = await reports();
  expect(idle).toMatchObject({
    mcp: { initialized: false, discoveryState: 'not_started', servers: [], ...budget },
    skills: { initialized: false, skills: [] },
    providers: { initialized: false, providers: [] },
    env: { initialized: true, acpChannelLive: false },
  });
  expect(idle.preflight.cells).toMatchObject([
    ...OWN_KINDS.map((kind) => ({ kind, locality: 'daemon', status: 'ok' })),
    ...AGENT_KINDS.map((kind) => ({ kind, locality: 'acp', status: 'not_started' })),
  ]);
  const cells = Object.fromEntries(idle.env.cells.map((cell) => [cell.name, cell]));
  expect(cells).toMatchObject({
    node: { kind: 'runtime', value: idle.preflight.cells[0].detail.version },
    [process.platform]: { kind: 'platform', value: process.arch },
    SEATBELT_PROFILE: { kind: 'sandbox', value: 'strict' },
    HTTPS_PROXY: { value: 'proxy.test:8080' },
    NO_PROXY: { value: 'a.test,b.test' },
    QWEN_SERVER_TOKEN: { status: 'ok', present: true },
    TZ: { status: 'disabled', present: false },
  });
  expect(idle.env.cells.filter((cell) => cell.kind === 'env_var' && !('value' in cell))).toHaveLength(14);
  expect((await run('pgrep', ['-P', `${child.pid}`])).stdout).toBe('');

  breakNpmIn(tools);
  await send('POST /session');
  await expect.poll(async () => (await send('GET /workspace/mcp')).body.discoveryState, PATIENTLY).toBe('completed');
  const live = await reports();
  expect(live).toMatchObject({
    mcp: { initialized: true, clientCount: 1, ...budget },
    providers: { current: { authType: 'openai', modelId: 'scripted(openai)' } },
    preflight: { acpChannelLive: true, cells: [...OWN_KINDS, ...AGENT_KINDS].map((kind) => ({ kind })) },
  });
  expect(live.mcp.servers).toMatchObject([
    { name: 'far', status: 'error', mcpStatus: 'disconnected', transport: 'http', description: 'Far away' },
    { name: 'near', status: 'ok', disabled: false },
  ]);
  expect(live.mcp.budgets).toMatchObject([{ status: 'warning', liveCount: 1, refusedCount: 0 }]);
  expect(live.skills.skills).toContainEqual({
    kind: 'skill',
    status: 'ok',
    name: 'tidy',
    description: 'Tidies',
    level: 'user',
    modelInvocable: true,
    argumentHint: 'a folder',
  });
  const scripted = { baseModelId: 'scripted', contextLimit: expect.any(Number), isCurrent: true, isRuntime: true };
  expect(live.providers.providers).toMatchObject([{ kind: 'model_provider', current: true, models: [scripted] }]);
  expect(live.preflight.cells[7]).toMatchObject({ status: 'error', errorKind: 'protocol_error' });
  expect(live.preflight.cells[5]).toMatchObject({ kind: 'npm', status: 'warning', errorKind: 'missing_binary' });
  expect(live.preflight.cells[6]).toMatchObject({ locality: 'acp', status: 'ok' });
});

test('a child that cannot start fails everyone who waits for it, and preflight says why', async () => {
  const folder = scratchFolder();
  const { send, project } = await startDaemon({
    env: { QWEN_CLI_ENTRY: join(folder, 'missing.js'), PATH: breakNpmIn(folder) },
  });
  const answers = await Promise.all([send('POST /session'), send('POST /session')]);
  expect(answers.map(({ status }) => status)).toEqual([500, 500]);
  rmSync(project, { recursive: true });
  const { cells } = (await send('GET /workspace/preflight')).body;
  expect(cells[2]).toMatchObject({ status: 'error', errorKind: 'missing_file', detail: { path: project } });
  expect(cells[1]).toMatchObject({
    status: 'error',
    errorKind: 'missing_binary',
    detail: { source: 'QWEN_CLI_ENTRY' },
  });
});

test("the agent's cells tell of no auth type, a server that is still connecting and an unreadable skill", async () => {
  const [folder, home] = [scratchFolder(), scratchFolder()];
  mkdirSync(join(home, 'skills/gone'), { recursive: true });
  symlinkSync('nowhere', join(home, 'skills/gone/SKILL.md'));
  const configuration = await loadConfiguration({ folder, flags: {}, env: { QWEN_HOME: home } });
  const state = () => ({ mcpServers: [{ status: 'connecting' }], tools: ['one', 'two'] });
  const { cells } = await preflight({ first: () => ({ configuration, session: { state } }) });
  expect(cells.map(({ kind, status, errorKind }) => [kind, status, errorKind])).toEqual([
    ['auth', 'warning', undefined],
    ['mcp_discovery', 'warning', undefined],
    ['skills', 'error', 'missing_file'],
    ['providers', 'ok', undefined],
    ['tool_registry', 'ok', undefined],
    ['egress', 'not_started', undefined],
  ]);
  expect(cells[4].detail).toEqual({ count: 2 });
});

test('a skill that cannot be opened is a missing file, and only a badly written one is a parse error', async () => {
  const kindsIn = async (home) => {
    const configuration = await loadConfiguration({ folder: scratchFolder(), flags: {}, env: { QWEN_HOME: home } });
    return skillErrors(await loadCatalog(configuration)).map(({ errorKind }) => errorKind);
  };
  const home = scratchFolder({ 'skills/EPERM/SKILL.md': '---\n', 'skills/folder/SKILL.md/x': '', 'skills/loop/x': '' });
  symlinkSync('SKILL.md', join(home, 'skills/loop/SKILL.md'));
  expect(await kindsIn(home)).toEqual(['parse_error', 'missing_file', 'missing_file']);
  expect(await kindsIn(scratchFolder({ skills: 'not a folder' }))).toEqual(['missing_file']);
});

test('a proxy shows as its host and port, whatever the password holds', () => {
  fc.assert(
    fc.property(fc.constantFrom('', 'http://', 'socks5://'), fc.string(), (scheme, password) => {
      expect(shownProxy(`${scheme}user:${password}@proxy.test:8080/`)).toBe('proxy.test:8080');
    }),
  );
  expect(['https://[::1]', 'user:password'].map(shownProxy)).toEqual(['[::1]:443', '<unparseable>']);
});
