import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { build } from '../base/build.ts';
import { messageOf } from '../base/errors.ts';
import { bundleFolder } from '../base/files/paths.ts';
import { findProgram, pathFolders } from '../host/programs.ts';
import { Runner } from '../host/runner/runner.ts';
import type { Editor } from './editors.ts';

const INSTALL_TIMEOUT_MS = 120_000;

export type InstallOutcome =
  | { readonly kind: 'installed' | 'no-installer' }
  | { readonly kind: 'no-package'; readonly file: string }
  | { readonly kind: 'no-command'; readonly file: string; readonly command: string }
  | { readonly kind: 'failed'; readonly file: string; readonly cause: string };

/** Resolves to what the program said if it fails. */
async function failureOf(
  command: readonly string[],
  env: NodeJS.ProcessEnv,
  signal: AbortSignal,
): Promise<string | undefined> {
  const { code, stdout, stderr } = await new Runner(env).run(command, { signal, timeoutMs: INSTALL_TIMEOUT_MS });
  if (code === 0) return undefined;
  return String(stderr).trim() || String(stdout).trim() || `It ended with ${code ?? 'a signal'}.`;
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
  const cause = await failureOf([program, '--install-extension', file, '--force'], env, signal).catch(messageOf);
  return cause === undefined ? { kind: 'installed' } : { kind: 'failed', file, cause };
}
