import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseContextUpdate } from '../../cli/ide/context.ts';
import { detectEditor } from '../../cli/ide/editors.ts';
import { EditorLink } from '../../cli/ide/link.ts';
import { savedForms, scratchFolder } from '../support/files.js';
import { serve } from '../support/servers.js';
import { eventually } from './support.js';

const PID = process.ppid;

/** Another editor's companion, with no event stream. Its tools do nothing. */
async function plainCompanion(tools = []) {
  const requests = [];
  const origin = await serve(async (request, response) => {
    const { id, method, params } = request.method === 'POST' ? await json(request) : {};
    requests.push({ method, params, authorization: request.headers.authorization });
    if (id === undefined) return response.writeHead(method ? 202 : 405).end();
    const result = {
      initialize: { ...params, serverInfo: { name: 'plain', version: '1' } },
      'tools/list': { tools: tools.map((name) => ({ name, inputSchema: { type: 'object' } })) },
    }[method] ?? { content: [] };
    response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify({ jsonrpc: '2.0', id, result }));
  });
  return { port: Number(new URL(origin).port), requests };
}

/** `files` lie in a home folder, whose `tmp` is the temporary folder. */
async function linkWith(files, folder, env = {}) {
  const home = scratchFolder(files);
  vi.stubEnv('HOME', home).stubEnv('TMPDIR', join(home, 'tmp'));
  const link = new EditorLink({ editor: { name: 'Detected' }, folder, env, onLost() {} });
  onTestFinished(() => link.disconnect());
  await link.connect().finally(vi.unstubAllEnvs);
  return link;
}

const FORMS = [
  [(port) => `.qwen/ide/${port}.lock`, 'QWEN_CODE_IDE_SERVER_PORT'],
  [(port) => `.qwen/ide/${PID}-${port}.lock`, 'QWEN_CODE_IDE_SERVER_PORT'],
  [(port) => `tmp/qwen-code-ide-server-${port}.json`, 'QWEN_CODE_IDE_SERVER_PORT'],
  [(port) => `tmp/gemini/ide/gemini-ide-server-${PID}-${port}.json`, 'GEMINI_CLI_IDE_SERVER_PORT'],
];

test('in each form of file the port variable chooses between two windows, and every request has the token', async () => {
  const [windows, folder] = [[await plainCompanion(), await plainCompanion()], scratchFolder()];
  for (const [pathOf, variable] of FORMS) {
    const file = (port) => ({
      port,
      workspacePath: folder,
      authToken: `s${port}`,
      ideInfo: { displayName: `w${port}` },
    });
    const files = Object.fromEntries(windows.map(({ port }) => [pathOf(port), file(port)]));
    for (const { port } of windows) {
      const { status } = await linkWith(files, folder, { [variable]: String(port) });
      expect(status, pathOf(port)).toEqual({ kind: 'connected', name: `w${port}` });
    }
  }
  for (const { port, requests } of windows) {
    expect(new Set(requests.map(({ authorization }) => authorization))).toEqual(new Set([`Bearer s${port}`]));
  }
});

test("files named for an ancestor need no variable; malformed ones and other processes' are skipped", async () => {
  const [{ port }, folder] = [await plainCompanion(), scratchFolder()];
  const text = JSON.stringify({ port, authToken: 's' });
  const bad = {
    [`.qwen/ide/${PID}-1.lock`]: '{',
    [`.qwen/ide/${PID}-2.lock`]: { port: 'x' },
    '.qwen/ide/3.lock/x': '',
  };
  const env = { QWEN_CODE_IDE_WORKSPACE_PATH: folder };
  for (const path of [FORMS[1][0](port), `tmp/qwen-code-ide-server-${PID}.json`, FORMS[3][0](port)]) {
    for (const saved of Object.values(savedForms(text))) {
      expect((await linkWith({ ...bad, [path]: saved }, folder, env)).status.kind, path).toBe('connected');
    }
  }
  const { status } = await linkWith({ ...bad, [`.qwen/ide/999999999-${port}.lock`]: text }, folder, env);
  expect(status).toEqual({ kind: 'unreachable', name: 'Detected' });
});

test('the working directory must be within a root, by real paths and whole segments', async () => {
  const [{ port }, top] = [await plainCompanion(), scratchFolder({ 'b/src/x': '', 'bb/x': '' })];
  symlinkSync(join(top, 'b'), join(top, 'link'));
  const kindIn = async (folder, ...roots) => {
    const lock = { port, workspacePath: roots.map((root) => join(top, root)).join(':'), authToken: 's' };
    const env = { QWEN_CODE_IDE_SERVER_PORT: String(port) };
    return (await linkWith({ [`.qwen/ide/${port}.lock`]: lock }, join(top, folder), env)).status.kind;
  };
  expect(await kindIn('b/src', 'a', 'b')).toBe('connected');
  expect(await kindIn('b', 'link')).toBe('connected');
  expect(await kindIn('bb', 'a', 'b')).toBe('mismatch');
  expect(await kindIn('b')).toBe('no-folder');
});

test.each([
  [[], []],
  [
    ['openDiff', 'closeDiff'],
    ['openDiff first', 'closeDiff', 'openDiff second'],
  ],
])("with the tools %j, the terminal's answer counts, and one file shows one change at a time", async (tools, calls) => {
  const [{ port, requests }, folder] = [await plainCompanion(tools), scratchFolder()];
  const link = await linkWith({ [`.qwen/ide/${port}.lock`]: { port, workspacePath: folder } }, folder);
  const [listeners, sent] = [[], []];
  const session = link.attach({ subscribe: (each) => listeners.push(each), send: async (each) => sent.push(each) });
  session.subscribe(() => {});
  for (const after of ['first', 'second']) {
    const event = { type: 'approval_requested', requestId: after, display: { kind: 'diff', path: '/f', after } };
    for (const listener of listeners) listener(event);
  }
  const answer = { type: 'answer', requestId: 'first', answer: { allow: true } };
  await session.send(answer);
  expect(sent).toEqual([answer]);
  const called = () => requests.filter(({ method }) => method === 'tools/call').map(({ params }) => params);
  await eventually(() => called().map((each) => `${each.name} ${each.arguments.newContent ?? ''}`.trim())).toEqual(
    calls,
  );
});

test('context is cut to the newest ten files, of which only the first is active; an invalid payload is ignored', () => {
  const focus = { isActive: true, cursor: { line: 1, character: 2 }, selectedText: 'x'.repeat(20_000) };
  fc.assert(
    fc.property(fc.uniqueArray(fc.nat(), { minLength: 1, maxLength: 30, size: 'max' }), (times) => {
      const file = (timestamp) => ({ path: `/${timestamp}`, timestamp });
      const openFiles = times.map((time) => ({ ...file(time), ...focus }));
      const [newest, ...rest] = times.toSorted((one, other) => other - one).map(file);
      expect(parseContextUpdate({ workspaceState: { openFiles } }).openFiles).toEqual([
        { ...newest, ...focus, selectedText: 'x'.repeat(16_384) },
        ...rest.slice(0, 9),
      ]);
    }),
  );
  fc.assert(
    fc.property(fc.jsonValue(), (junk) => {
      expect(parseContextUpdate({ workspaceState: { openFiles: [{ path: junk }] } })).toBeUndefined();
    }),
  );
});

test.each([
  ['/Applications/Cursor.app/Contents/Resources/app/extensions/git/dist/askpass-main.js', 'cursor'],
  ['/home/a/.cursor-server/bin/1/extensions/git/dist/askpass-main.js', 'cursor'],
  ['C:\\Programs\\VSCodium\\resources\\app\\extensions\\git\\dist\\askpass-main.js', 'codium'],
  ['/usr/share/code/resources/app/extensions/git/dist/askpass-main.js', 'code'],
  ['/home/a/.vscode-server/bin/1/extensions/git/dist/askpass-main.js', 'code'],
])('the terminal with %s installs through %s', (VSCODE_GIT_ASKPASS_MAIN, command) => {
  expect(detectEditor({ TERM_PROGRAM: 'vscode', VSCODE_GIT_ASKPASS_MAIN }).command).toBe(command);
});
