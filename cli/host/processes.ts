import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { open, readdir, readFile, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { codeOf } from '../base/errors.ts';
import { systemProgram } from './programs.ts';

const LISTING = { timeout: 10_000, maxBuffer: 16 * 1024 * 1024, windowsHide: true };
const WINDOWS_LISTING = "Get-CimInstance Win32_Process | % { '{0} {1}' -f $_.ProcessId, $_.ParentProcessId }";

type ParentOf = (pid: number) => number | undefined;

function parentOnLinux(pid: number): number | undefined {
  try {
    return Number(/^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]);
  } catch {
    return undefined;
  }
}

async function listedParents(): Promise<ParentOf> {
  const [program, args]: [string, string[]] =
    process.platform === 'win32'
      ? [systemProgram('WindowsPowerShell\\v1.0\\powershell.exe'), ['-NoProfile', '-Command', WINDOWS_LISTING]]
      : ['/bin/ps', ['-ax', '-o', 'pid=', '-o', 'ppid=']];
  const { stdout } = await promisify(execFile)(program, args, LISTING).catch(() => ({ stdout: '' }));
  const parents = new Map(
    [...stdout.matchAll(/(\d+) +(\d+)/g)].map(([, pid, parent]) => [Number(pid), Number(parent)]),
  );
  return (pid) => parents.get(pid);
}

/** The processes above this one, nearest first. The editor is among them. */
export async function ancestorIds(): Promise<number[]> {
  const parentOf = process.platform === 'linux' ? parentOnLinux : await listedParents();
  const ids: number[] = [];
  // Windows reuses the id of a parent that has ended, so the chain can loop.
  for (let pid: number | undefined = process.ppid; pid && !ids.includes(pid); pid = parentOf(pid)) ids.push(pid);
  return ids;
}

/** A killed process that nobody has waited for, as in a container without an init, still takes signals. */
function isZombie(pid: number): boolean {
  try {
    return /\) Z [^)]*$/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

export function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return !isZombie(pid);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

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
  const started = `${await realpath(folder)}/node/bin/node`;
  const lines = await commandLines().catch(() => started);
  return lines.includes(started) || (process.platform === 'linux' && (await isExecuting(started)));
}
