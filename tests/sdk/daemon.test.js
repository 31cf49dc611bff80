import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { extract } from 'tar';
import { expect, test } from 'vitest';
import * as sdk from '../../cli/sdk/index.ts';
import { textFile } from '../../packaging/files.ts';
import { npmTarball } from '../../release/assets/npm-tarball.ts';
import { identity } from '../support/builds.js';
import { breakNpmIn, DAEMON_TOKEN, startDaemon } from '../support/daemon.js';
import { PROJECT_ROOT, readText, scratchFolder } from '../support/files.js';
import { run } from '../support/processes.js';
import { call } from '../support/scripted-model.js';

const ALLOW = { outcome: { outcome: 'selected', optionId: 'proceed_once' } };

/** A project that has a release's npm tarball installed, the example, and a file that uses the types. */
async function projectWithTarball() {
  const plan = { build: { identity, version: '1.0.0' }, time: new Date(0) };
  const { content } = await npmTarball(plan, { files: [], moduleEntry: textFile('cli.js', ''), components: [] });
  const cwd = scratchFolder({
    'package.tgz': content,
    'package.json': { type: 'module' },
    'example.js': readText(PROJECT_ROOT, 'docs/examples/ask-daemon.js'),
    'tsconfig.json': { compilerOptions: { strict: true, module: 'nodenext', noEmit: true, types: [] } },
    'use.ts': `import { DaemonClient, type DaemonContentHash } from '${identity.npmPackage}/sdk';
      const client = new DaemonClient({ baseUrl: '' });
      export const hash: DaemonContentHash = (await client.readWorkspaceFile('a')).hash;
      // @ts-expect-error
      client.cancel(1);`,
  });
  const installed = join(cwd, 'node_modules', identity.npmPackage);
  mkdirSync(installed, { recursive: true });
  await extract({ file: join(cwd, 'package.tgz'), cwd: installed, strip: 1 });
  return cwd;
}

test("drives a real daemon, and so does the example, from a release's tarball with its types", async () => {
  const { url, token } = await startDaemon({
    token: DAEMON_TOKEN,
    env: { PATH: breakNpmIn(scratchFolder()) },
    steps: [
      call('write_file', { file_path: 'a b.txt', content: 'one\n' }),
      'Done.',
      call('run_shell_command', { command: 'touch a' }),
      'It adds.',
    ],
  });
  const client = new sdk.DaemonClient({ baseUrl: `${url}//`, token });
  const refused = new sdk.DaemonClient({ baseUrl: url }).capabilities();
  await expect(refused).rejects.toMatchObject({
    name: 'DaemonHttpError',
    status: 401,
    body: { error: 'Unauthorized' },
  });
  expect(await client.health()).toEqual({ status: 'ok' });
  const workspaceCwd = sdk.requireWorkspaceCwd(await client.capabilities());
  const session = await sdk.DaemonSessionClient.createOrAttach(client, { workspaceCwd });
  const { sessionId, clientId } = session;

  const seen = [];
  const turn = session.prompt({ prompt: [{ type: 'text', text: 'Write' }] });
  for await (const event of session.events()) if (seen.push(event) && event.type === 'permission_request') break;
  const { requestId } = seen.at(-1).data;
  expect(await session.respondToSessionPermission(requestId, ALLOW)).toBe(true);
  expect(await session.respondToPermission(requestId, ALLOW)).toBe(false);
  expect(await turn).toEqual({ stopReason: 'end_turn' });
  await session.setModel('other(openai)');
  await session.updateMetadata({ displayName: 'Named' });
  await session.cancel();
  expect(await session.heartbeat()).toMatchObject({ sessionId, clientId });
  expect(await client.listWorkspaceSessions(workspaceCwd)).toMatchObject([{ sessionId, displayName: 'Named' }]);
  expect((await session.context()).state.models.currentModelId).toBe('other(openai)');
  expect((await session.supportedCommands()).availableSkills).toContain('review');
  for (const name of ['Mcp', 'Skills', 'Providers', 'Env', 'Preflight'])
    expect(await client[`workspace${name}`]()).toMatchObject({ v: 1, workspaceCwd, initialized: true });

  const stop = new AbortController();
  for await (const event of session.events({ signal: stop.signal }))
    if (seen.push(event) && event.type === 'session_metadata_updated') stop.abort();
  expect(seen.map(({ id }) => id)).toEqual(seen.map((_, index) => index + 1));
  expect(seen.every(sdk.isKnownDaemonEvent)).toBe(true);
  const view = seen.reduce(sdk.reduceDaemonSessionEvent, sdk.createDaemonSessionViewState());
  expect(view).toMatchObject({ alive: true, currentModelId: 'other(openai)', displayName: 'Named' });
  expect(view.pendingPermissions).toEqual({});

  const path = 'a b.txt';
  const { hash: expectedHash } = await client.readWorkspaceFile(path, { line: 1 });
  expect(sdk.isDaemonContentHash(expectedHash)).toBe(true);
  await client.editWorkspaceFile({ path, oldText: 'one', newText: 'two', expectedHash }, clientId);
  const stale = client.writeWorkspaceFile({ path, content: '', mode: 'replace', expectedHash });
  await expect(stale).rejects.toMatchObject({ status: 409, body: { errorKind: 'hash_mismatch' } });
  expect(atob((await client.readWorkspaceFileBytes(path, { offset: 1, maxBytes: 2 })).contentBase64)).toBe('wo');
  const found = await Promise.all([client.fileStat(path), client.dirList('.'), client.glob('*.txt')]);
  expect(found).toMatchObject([{ sizeBytes: 4 }, { entries: [{ name: path }] }, { matches: [path] }]);

  await session.close();
  await client.closeSession(sessionId);
  expect((await sdk.DaemonSessionClient.load(client, sessionId)).state.modes.currentModeId).toBe('default');
  expect((await sdk.DaemonSessionClient.resume(client, sessionId)).attached).toBe(true);

  const cwd = await projectWithTarball();
  const [checked, example] = await Promise.all([
    run(process.execPath, [join(PROJECT_ROOT, 'node_modules/typescript/bin/tsc')], { cwd }),
    run(process.execPath, ['example.js', url, 'What does it do?'], { cwd, env: { QWEN_SERVER_TOKEN: token } }),
  ]);
  expect(checked).toMatchObject({ all: '', exitCode: 0 });
  expect(example).toMatchObject({ stdout: 'It adds.', stderr: 'Refused: touch a', exitCode: 0 });
});
