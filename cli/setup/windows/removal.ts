import { spawn } from 'node:child_process';
import { tmpdir } from 'node:os';
import type { Removal } from '../commands/uninstall.ts';

/** Windows cannot delete the node.exe that is running this, so a command that outlives it does the removing. */
export async function removeAfterExit({ whole, ifEmpty }: Removal): Promise<void> {
  const steps = [
    'ping -n 3 127.0.0.1',
    ...whole.flatMap((path) => [`rmdir /s /q "${path}"`, `del /f /q "${path}"`]),
    ...ifEmpty.map((path) => `rmdir "${path}"`),
  ];
  spawn(steps.join(' & '), { shell: true, cwd: tmpdir(), detached: true, stdio: 'ignore', windowsHide: true }).unref();
}
