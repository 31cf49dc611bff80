import { existsSync } from 'node:fs';
import { appendFile, mkdir, readFile, rm, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, join, relative } from 'node:path';
import { undefinedIfMissing } from '../base/errors.ts';
import { writeFileAtomically } from '../base/files/atomic-file.ts';
import { isInside, realLocation } from '../base/files/paths.ts';
import type { PathEdit } from './receipt.ts';
import { pathLine } from './search-path.ts';

type ProfileEdit = Extract<PathEdit, { kind: 'profile' }>;

/** The file that the user's shell reads in a new terminal. */
function profilePath(env: NodeJS.ProcessEnv): string {
  const firstOrLast = (...names: string[]): string =>
    join(homedir(), names.find((name) => existsSync(join(homedir(), name))) ?? names.at(-1) ?? '');
  const shell = basename(env.SHELL ?? '');
  if (shell === 'zsh') return join(env.ZDOTDIR || homedir(), '.zshrc');
  if (shell === 'fish') return join(env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'fish', 'config.fish');
  if (shell.endsWith('csh')) return firstOrLast('.tcshrc', '.cshrc');
  if (shell !== 'bash') return firstOrLast('.profile');
  // Terminals on macOS start login shells, which read only the first of these that exists.
  return process.platform === 'darwin'
    ? firstOrLast('.bash_profile', '.bash_login', '.profile')
    : firstOrLast('.bashrc');
}

/** The edit that puts `binDir` on PATH. `isMade` when the profile has the line already. */
export async function planProfileEdit(
  binDir: string,
  command: string,
  isMachineWide: boolean,
  env: NodeJS.ProcessEnv,
): Promise<{ edit: ProfileEdit; isMade: boolean }> {
  const path = isMachineWide ? `/etc/profile.d/${command}.sh` : profilePath(env);
  const mark = ` # Added by the ${command} installer`;
  const plain = pathLine(binDir, isMachineWide ? {} : env);
  // From $HOME, so that it still holds when the home has moved.
  const isInHome = !isMachineWide && isInside(homedir(), binDir);
  const line = (isInHome ? pathLine(`/${relative(homedir(), binDir)}`, env).replace("'", `"$HOME"'`) : plain) + mark;
  const before = await readFile(path, 'utf8').catch(undefinedIfMissing);
  const found = before === undefined ? 'no file' : /[^\n]$/.test(before) ? 'an open line' : 'whole lines';
  return {
    edit: { kind: 'profile', path, line, found },
    isMade: [line, plain + mark].some((each) => before?.includes(each)),
  };
}

export async function editProfile({ path, line, found }: ProfileEdit): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  await appendFile(path, `${found === 'an open line' ? '\n' : ''}${line}\n`);
}

/** Takes out our line, and leaves every other byte as it is. A profile that is a link stays one. */
export async function restoreProfile({ path, line, found }: ProfileEdit): Promise<void> {
  const file = await realLocation(path);
  const text = await readFile(file, 'latin1').catch(undefinedIfMissing);
  const ours = Buffer.from(line).toString('latin1');
  const at = text?.indexOf(ours) ?? -1;
  if (text === undefined || at === -1) return;
  const [before, after] = [text.slice(0, at), text.slice(at + ours.length).replace(/^\r?\n/, '')];
  const rest = found === 'an open line' && after === '' ? before.replace(/\n$/, '') : before + after;
  if (rest === '' && found === 'no file') return rm(file);
  const info = await stat(file);
  await writeFileAtomically(file, Buffer.from(rest, 'latin1'), info.mode & 0o7777, info);
}
