import { readFileSync } from 'node:fs';
import { codeOf } from '../base/errors.ts';
import { systemProgram } from './programs.ts';
import { Runner } from './runner/runner.ts';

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
  const command =
    process.platform === 'win32'
      ? [systemProgram('WindowsPowerShell\\v1.0\\powershell.exe'), '-NoProfile', '-Command', WINDOWS_LISTING]
      : ['/bin/ps', '-ax', '-o', 'pid=', '-o', 'ppid='];
  const listing = await new Runner(process.env).run(command, { timeoutMs: 10_000 }).catch(() => undefined);
  const stdout = String(listing?.stdout);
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
