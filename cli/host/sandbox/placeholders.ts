// A mount needs a path to cover, so a read-only path that does not exist is made for as long as a command runs.

import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, rmdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, messageOf, UserError } from '../../base/errors.ts';
import { isPlaceholder, PLACEHOLDER_MARKER } from '../../base/files/paths.ts';
import { isRunning } from '../processes.ts';
import { atExit } from '../runner/process-group.ts';
import type { Area } from './boundary.ts';

function removeIfUnused(path: string, own: string): void {
  try {
    for (const name of readdirSync(path)) {
      const owner = PLACEHOLDER_MARKER.exec(name)?.[1];
      if (name === own || (owner !== undefined && !isRunning(Number(owner)))) rmdirSync(join(path, name));
    }
    rmdirSync(path);
  } catch {
    // Another command still needs it, or the user has filled it meanwhile.
  }
}

/** Returns the function that takes it away again. An empty file stays, as nothing shows who else needs it. */
export function holdPlaceholder({ path, placeholder }: Area): () => void {
  const marker = `.sandbox-${process.pid}-${randomUUID()}`;
  try {
    if (placeholder === 'file' && !existsSync(path)) writeFileSync(path, '', { flag: 'a' });
    if (placeholder !== 'folder' || (existsSync(path) && !isPlaceholder(path))) return () => undefined;
    mkdirSync(join(path, marker), { recursive: true });
  } catch (error) {
    // On a read-only disk, no command can create it either.
    if (codeOf(error) === 'EROFS') return () => undefined;
    throw new UserError(
      `The sandbox cannot protect ${path} (${messageOf(error)}). Create it, or make the sandbox read-only.`,
    );
  }
  const cancel = atExit(() => removeIfUnused(path, marker));
  return () => {
    cancel();
    removeIfUnused(path, marker);
  };
}
