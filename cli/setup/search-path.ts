import { realpathSync } from 'node:fs';
import { basename, delimiter, dirname, join, resolve } from 'node:path';
import { shellQuote } from '../base/text/shell-quote.ts';
import { isProgram } from '../host/programs.ts';
import { commandPath } from './command-file.ts';

function realFolder(folder: string): string {
  try {
    return realpathSync.native(folder);
  } catch {
    return resolve(folder);
  }
}

/** How the user's `PATH` treats the installed command. */
export function inspectPath(
  binDir: string,
  command: string,
  env: NodeJS.ProcessEnv,
): { isOnPath: boolean; shadowedBy?: string } {
  const folders = (env.PATH ?? '').split(delimiter).filter(Boolean);
  const endings = process.platform === 'win32' ? ['.com', '.exe', '.bat', '.cmd', '.ps1'] : [''];
  const first = folders.flatMap((folder) => endings.map((end) => join(folder, command + end))).find(isProgram);
  const ours = realFolder(commandPath(binDir, command));
  const isOurs = first === undefined || realFolder(first) === ours;
  return { isOnPath: folders.map(realFolder).includes(dirname(ours)), shadowedBy: isOurs ? undefined : first };
}

/** The line that puts `binDir` first on `PATH` in the user's shell. */
export function pathLine(binDir: string, env: NodeJS.ProcessEnv): string {
  if (process.platform === 'win32') return `$env:Path = '${binDir.replaceAll("'", "''")};' + $env:Path`;
  const shell = basename(env.SHELL ?? '');
  if (shell === 'fish') return `set -gx PATH '${binDir.replace(/['\\]/g, '\\$&')}' $PATH`;
  if (shell.endsWith('csh')) return `setenv PATH ${shellQuote(binDir)}:"$PATH"`;
  return `export PATH=${shellQuote(binDir)}:"$PATH"`;
}
