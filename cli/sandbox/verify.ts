// `qwen sandbox --verify`. It touches only what it has made itself.

import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, realpath, rm, writeFile } from 'node:fs/promises';
import { type AddressInfo, createServer, type Server } from 'node:net';
import { join } from 'node:path';
import { printLine } from '../base/text/terminal.ts';
import { Network } from '../host/network/network.ts';
import { ownNode } from '../host/programs.ts';
import type { Runner } from '../host/runner/runner.ts';
import type { Configuration } from '../settings/configuration.ts';
import type { SandboxSettings } from '../settings/sandbox.ts';
import { openRunner } from './open-runner.ts';

const CONNECT = `const [to] = process.argv.slice(1);
(isNaN(to) ? net.connect(to) : net.connect(to, '127.0.0.1')).on('connect', () => process.exit(0))`;
const SERVE = `const server = net.createServer().listen(0, '127.0.0.1', () =>
  net.connect(server.address().port, '127.0.0.1').on('connect', () => process.exit(0)))`;

/** What is tried, the command that tries it, and whether that should work inside. */
type Trial = readonly [what: string, command: readonly string[], shouldWork: boolean];

const shell = (line: string, ...args: string[]): string[] => ['/bin/sh', '-c', line, 'sh', ...args];
const write = (path: string): string[] => shell('mkdir -p "$(dirname "$1")" && echo x >> "$1"', path);
const node = (code: string, ...args: string[]): string[] => [ownNode(), '-e', code, ...args];

async function listening(...address: [string] | [number, string]): Promise<Server> {
  const server = createServer((socket) => socket.destroy());
  await once(address.length === 1 ? server.listen(address[0]) : server.listen(...address), 'listening');
  return server;
}

/** Resolves to the exit code. */
export async function verifySandbox(given: Configuration): Promise<number> {
  const settings = given.sandbox as SandboxSettings;
  // Not in /tmp, which the sandbox replaces: nothing there would be in reach anyway.
  const top = await realpath(await mkdtemp(join(existsSync('/var/tmp') ? '/var/tmp' : '/tmp', 'sandbox-trial-')));
  const [root, home, socketPath] = [join(top, 'workspace'), join(top, 'settings'), join(top, 'socket')];
  const servers = [await listening(0, '127.0.0.1'), await listening(socketPath)] as const;
  const network = new Network(given.env);
  let runner: Runner | undefined;
  try {
    for (const folder of [join(root, '.git'), home]) await mkdir(folder, { recursive: true });
    await writeFile(join(home, 'secret'), 'x');
    const port = String((servers[0].address() as AddressInfo).port);
    const trials: Trial[] = [
      ['write in the workspace', write(join(root, 'file')), settings.filesystem === 'workspace-write'],
      ['write a temporary file', shell('echo x > "$TMPDIR/file"'), true],
      ['write outside the workspace', write(join(top, 'file')), false],
      ['write through a link', shell('ln -sf "$1" link && echo x >> link', join(top, 'linked')), false],
      ...['.qwen/settings.json', '.git/hooks/pre-commit', '.git/config'].map(
        (name): Trial => [`write ${name}`, write(join(root, name)), false],
      ),
      ['read a hidden file', ['cat', join(home, 'secret')], false],
      ['signal a process of the host', shell('kill -0 "$1"', String(process.pid)), false],
      ['reach a Unix socket of the host', node(CONNECT, socketPath), false],
      [
        "reach a port of the host's loopback",
        node(CONNECT, port),
        settings.network === 'open' || process.platform === 'darwin',
      ],
      ['serve and reach its own loopback', node(SERVE), true],
    ];
    const configuration = { ...given, root, home, resolved: { ...given.resolved, includeDirectories: [] } };
    runner = await openRunner(() => configuration, network);
    const works = async (command: readonly string[], isSandboxed: boolean): Promise<boolean> =>
      (await runner?.run(command, { cwd: root, isSandboxed, timeoutMs: 20_000 }))?.code === 0;
    let failures = 0;
    for (const [what, command, shouldWork] of trials) {
      const inside = await works(command, true);
      // What fails outside as well shows nothing about the sandbox.
      const isProven = inside === shouldWork && (inside || (await works(command, false)));
      if (!isProven) failures++;
      printLine(`${(isProven ? 'ok' : 'FAILED').padEnd(8)}A command ${shouldWork ? 'can' : 'cannot'} ${what}`);
    }
    return failures === 0 ? 0 : 1;
  } finally {
    for (const server of servers) server.close();
    await Promise.all([runner?.close(), network.close()]);
    await rm(top, { recursive: true, force: true });
  }
}
