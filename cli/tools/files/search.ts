import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { messageOf, UserError } from '../../base/errors.ts';
import { isInside } from '../../base/files/paths.ts';
import { commonArguments, findRipgrep } from '../../host/ripgrep.ts';
import type { ToolContext } from '../tool.ts';
import { type Located, missingFile } from './locate.ts';

/**
 * Runs ripgrep below `place`, handing each line of output to `take` until that returns false. The lines of hidden files
 * are left out, and so are those of files that do not match `glob`.
 */
export async function ripgrep(
  args: readonly string[],
  place: Located,
  context: ToolContext,
  take: (line: string) => boolean,
  glob?: string,
): Promise<void> {
  const { root, signal, isHidden } = context;
  if (!existsSync(place.path)) throw missingFile(place, context);
  const matches = glob ? (await import('./path-filter.ts')).pathFilter(glob, place, root) : () => true;
  const target = isInside(root, place.path) ? `./${place.shown}`.replace(/^\.\/\.$/, '.') : place.path;
  const child = spawn(await findRipgrep(), [...commonArguments(root), ...args, '--', target], {
    cwd: root,
    stdio: ['ignore', 'pipe', 'pipe'],
    windowsHide: true,
    signal,
  });
  let complaint = '';
  let wanted = true;
  child.stderr.on('data', (chunk: Buffer) => {
    complaint += chunk;
  });
  createInterface({ input: child.stdout }).on('line', (printed) => {
    const line = printed.replace(/^\.\//, '');
    const [file = ''] = line.split('\0', 1);
    // The glob comes first, because it is cheaper and turns most files away.
    if (!wanted || !matches(file) || isHidden(resolve(root, file))) return;
    wanted = take(line);
    if (!wanted) child.kill();
  });
  const [code] = await once(child, 'close').catch((error: unknown) => {
    signal.throwIfAborted();
    throw new UserError(`ripgrep cannot run (${messageOf(error)}). Reinstall, or put rg on PATH.`);
  });
  // Exit 2 without a word is an unreadable file somewhere, which does not spoil the other results.
  if (code === 2 && complaint !== '') throw new UserError(complaint.trim());
}
