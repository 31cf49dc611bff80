import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { systemProgram } from '../base/windows-program.ts';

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
