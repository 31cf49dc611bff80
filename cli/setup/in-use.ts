import { execFile } from 'node:child_process';
import { open, readdir, readFile, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { codeOf } from '../base/errors.ts';

async function commandLines(): Promise<string> {
  if (process.platform !== 'linux') {
    return (await promisify(execFile)('/bin/ps', ['-axww', '-o', 'command='], { maxBuffer: 256 * 1024 * 1024 })).stdout;
  }
  let lines = '';
  for (const name of await readdir('/proc')) {
    if (/^\d+$/.test(name)) lines += await readFile(`/proc/${name}/cmdline`, 'utf8').catch(() => '');
  }
  return lines;
}

/** Windows and Linux refuse to open a running program for writing, whoever started it. */
async function isExecuting(program: string): Promise<boolean> {
  try {
    await (await open(program, 'r+')).close();
    return false;
  } catch (error) {
    return ['EBUSY', 'ETXTBSY'].includes(codeOf(error) ?? '');
  }
}

/** Whether an agent is running from a version folder. When that cannot be told, it is taken to be. */
export async function isInUse(folder: string): Promise<boolean> {
  if (process.platform === 'win32') return isExecuting(join(folder, 'node', 'node.exe'));
  // The launcher starts Node by its real path.
  const started = `${await realpath(folder)}/node/`;
  const lines = await commandLines().catch(() => started);
  if (lines.includes(started) || process.platform !== 'linux') return lines.includes(started);
  // Other users' processes may be hidden. A portable build's program is its loader.
  const loaders = (await readdir(join(started, 'lib')).catch(() => [])).filter((name) => name.startsWith('ld-'));
  return isExecuting(join(started, loaders[0] ? `lib/${loaders[0]}` : 'bin/node'));
}
