import { execFile } from 'node:child_process';
import { constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { promisify } from 'node:util';
import type { Jobs } from './runner.ts';

const SEARCH_PATH = '/usr/bin:/bin:/run/current-system/sw/bin';

interface OutputPipe {
  readonly reader: Socket;
  /** For the command. The caller closes it once the command has it. */
  readonly writer: number;
}

function openFifo(path: string, jobs: Jobs): OutputPipe {
  const reader = new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
  try {
    const writer = openSync(path, constants.O_WRONLY);
    // At its end nothing holds it any more, so the next command can save the cost of making one.
    reader.once('end', () => jobs.idlePipes.push(path)).on('error', () => undefined);
    return { reader, writer };
  } catch (error) {
    reader.destroy();
    throw error;
  }
}

/**
 * Node's own pipes are sockets, and on Linux `> /dev/stderr` cannot open a socket. So there a command writes to a named
 * pipe, if one can be made.
 */
export async function openOutputPipe(jobs: Jobs): Promise<OutputPipe | undefined> {
  if (process.platform !== 'linux') return undefined;
  const idle = jobs.idlePipes.pop();
  try {
    const path = idle ?? jobs.newPath('pipe');
    if (idle === undefined) await promisify(execFile)('mkfifo', [path], { env: { PATH: SEARCH_PATH } });
    return openFifo(path, jobs);
  } catch {
    // A command may have emptied the temporary folder.
    return idle === undefined ? undefined : openOutputPipe(jobs);
  }
}
