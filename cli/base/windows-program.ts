import { join } from 'node:path';

/** The full path of one of Windows' own programs, since a bare name is looked for in the current folder first. */
export function systemProgram(name: string): string {
  return join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', name);
}
