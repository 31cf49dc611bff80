import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { bundleFolder } from '../base/files/paths.ts';
import { shellQuote } from '../base/text/shell-quote.ts';

/** The launchers move the user's NODE_OPTIONS here, so that it cannot break the private runtime. */
const SAVED_NODE_OPTIONS = 'QWEN_USER_NODE_OPTIONS';

/** The environment as the user's shell had it, for the commands that the agent runs. */
export function userEnvironment(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const { [SAVED_NODE_OPTIONS]: nodeOptions, ...rest } = env;
  return nodeOptions === undefined ? rest : { ...rest, NODE_OPTIONS: nodeOptions };
}

/** A command line that is printed for the model's shell. */
export function commandLine(words: readonly string[]): string {
  const quote = process.platform === 'win32' ? (word: string): string => `"${word}"` : shellQuote;
  return words.map((word) => (/^[\w@+=:,./-]+$/.test(word) ? word : quote(word))).join(' ');
}

/** A portable build starts Node through a loader of its own, which `process.execPath` then names. */
export const isPortableRuntime = (): boolean => /\/node\/lib\/ld-linux[^/]*$/.test(process.execPath);

/** The program that starts the Node which is running. */
export function ownNode(): string {
  return isPortableRuntime() ? join(process.execPath, '../../bin/node') : process.execPath;
}

/** A command line that starts this very build, whatever is on PATH. */
export function ownCommandLine(...args: string[]): string {
  return commandLine([ownNode(), join(bundleFolder(), 'cli.js'), ...args]);
}

/** The full path of one of Windows' own programs, since a bare name is looked for in the current folder first. */
export function systemProgram(name: string): string {
  return join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', name);
}

export function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Without relative entries, through which a project could supply its own program. */
export function pathFolders(env: NodeJS.ProcessEnv): string[] {
  return (env.PATH ?? env.Path ?? '').split(delimiter).filter(isAbsolute);
}

export function findProgram(name: string, folders: readonly string[]): string | undefined {
  const names = process.platform === 'win32' ? [`${name}.cmd`, `${name}.exe`] : [name];
  return folders.flatMap((folder) => names.map((each) => join(folder, each))).find(isProgram);
}

export function findShell(): string {
  if (process.platform === 'win32') return process.env.ComSpec ?? 'cmd.exe';
  return findProgram('bash', ['/bin', ...pathFolders(process.env)]) ?? '/bin/sh';
}
