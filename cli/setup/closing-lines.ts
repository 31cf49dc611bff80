import { printLine } from '../base/terminal-text.ts';
import { commandPath } from './command-file.ts';
import type { Places } from './places.ts';
import { inspectPath, pathLine } from './search-path.ts';

/** On Windows the user's shell cannot be told, since a batch file runs in cmd whichever shell started it. */
function pathLines(binDir: string): string {
  const line = pathLine(binDir, process.env);
  return process.platform === 'win32' ? `in PowerShell:  ${line}\n  in cmd:         set "PATH=${binDir};%PATH%"` : line;
}

/** `addedTo` is where `--add-to-path` has named the command's folder. */
export function printClosingLines(
  version: string,
  { libDir, binDir }: Places,
  command: string,
  addedTo?: string,
): void {
  const { isOnPath, shadowedBy } = inspectPath(binDir, command, process.env);
  printLine(`Installed ${command} ${version} in ${libDir}`);
  printLine(`The command is ${commandPath(binDir, command)}`);
  if (addedTo !== undefined) printLine(`Its folder is now in ${addedTo}, which takes effect in a new terminal.`);
  if (shadowedBy !== undefined) printLine(`Another ${command} comes first on your PATH: ${shadowedBy}`);
  if (!isOnPath || shadowedBy !== undefined) {
    printLine(`To run it as "${command}", put its folder first on your PATH:\n  ${pathLines(binDir)}`);
  }
}
