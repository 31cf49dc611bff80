import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { UserError } from '../../cli/base/errors.ts';
import { PREPARED } from '../platforms/support/prepared.ts';
import type { Weights } from './weights.ts';

const SEED = 1;

export interface LiveServer {
  /** Without `/v1`. */
  readonly url: string;
  stop(): Promise<void>;
}

export function llamaProgram(name: 'llama-server' | 'llama-quantize'): string {
  const folders = [join(PREPARED, 'bin'), ...(process.env.PATH ?? '').split(delimiter)];
  const found = folders.map((folder) => join(folder, name)).find(existsSync);
  if (found) return found;
  throw new UserError(
    `NO LIVE MODEL: ${name} is not on PATH. Install llama.cpp, or on Debian run "sh tests/platforms/prepare.sh" as root.`,
  );
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Serves one conversation at a time, with a fixed seed. `window` is in tokens. */
export async function startLlamaServer(weights: Weights, window: number): Promise<LiveServer> {
  const port = await freePort();
  const options = { model: weights.file, 'ctx-size': window, parallel: 1, seed: SEED, host: '127.0.0.1', port };
  const args = Object.entries(options).flatMap(([name, value]) => [`--${name}`, String(value)]);
  if (weights.template) args.push('--chat-template-file', weights.template);
  const child = execa(llamaProgram('llama-server'), ['--jinja', '--slots', ...args], { all: true, reject: false });
  const url = `http://127.0.0.1:${port}`;
  while (!(await fetch(`${url}/health`).catch(() => undefined))?.ok) {
    const ended = await Promise.race([child, sleep(100)]);
    if (ended) throw new UserError(`NO LIVE MODEL: llama-server ended before it was ready.\n${ended.all}`);
  }
  return {
    url,
    async stop() {
      child.kill('SIGKILL');
      await child;
    },
  };
}
