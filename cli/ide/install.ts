import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { build } from '../base/build.ts';
import { bundleFolder } from '../base/files/paths.ts';
import { findProgram, pathFolders, systemProgram } from '../host/programs.ts';
import type { Editor } from './editors.ts';

const INSTALL_TIMEOUT_MS = 120_000;

export type InstallOutcome =
  | { readonly kind: 'installed' | 'no-installer' }
  | { readonly kind: 'no-package'; readonly file: string }
  | { readonly kind: 'no-command'; readonly file: string; readonly command: string }
  | { readonly kind: 'failed'; readonly file: string; readonly cause: string };

/** Resolves to what the program said if it fails. */
function failureOf(words: readonly string[], env: NodeJS.ProcessEnv, signal: AbortSignal): Promise<string | undefined> {
  // Only cmd can start a `.cmd` file.
  const [program = '', ...args] =
    process.platform === 'win32'
      ? [systemProgram('cmd.exe'), '/d', '/s', '/c', `"${words.map((word) => `"${word}"`).join(' ')}"`]
      : words;
  const options = { env, signal, timeout: INSTALL_TIMEOUT_MS, windowsHide: true, windowsVerbatimArguments: true };
  return new Promise((resolve) => {
    const child = execFile(program, args, options, (error, stdout, stderr) =>
      resolve(error ? stderr.trim() || stdout.trim() || error.message : undefined),
    );
    child.stdin?.end();
  });
}

/** Hands the `.vsix` beside the CLI to the editor's own installer, so no marketplace is needed. */
export async function installCompanion(
  { command, macApp }: Editor,
  env: NodeJS.ProcessEnv,
  signal: AbortSignal,
): Promise<InstallOutcome> {
  if (command === undefined) return { kind: 'no-installer' };
  const file = join(bundleFolder(), `${build.identity.archiveStem}.vsix`);
  if (!existsSync(file)) return { kind: 'no-package', file };
  const inApp =
    macApp && process.platform === 'darwin' ? [`/Applications/${macApp}.app/Contents/Resources/app/bin`] : [];
  const program = findProgram(command, [...pathFolders(env), ...inApp]);
  if (program === undefined) return { kind: 'no-command', file, command };
  const cause = await failureOf([program, '--install-extension', file, '--force'], env, signal);
  return cause === undefined ? { kind: 'installed' } : { kind: 'failed', file, cause };
}
