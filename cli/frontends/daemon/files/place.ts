import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { isInside, realLocation } from '../../../base/files/paths.ts';
import { MAX_PATH_LENGTH } from '../request.ts';
import { FileError } from './file-error.ts';

/** A path that is known to stay inside the workspace. */
export interface Place {
  /** As answers give it: relative, with `/`. */
  readonly shown: string;
  /** With every link followed. */
  readonly real: string;
  /** With every link followed but the last name's own. */
  readonly entry: string;
  readonly hasLinkedParent: boolean;
}

/** Streams, devices, and names that Windows would change. */
const ODD_ON_WINDOWS = /:|[. ](\/|$)|(^|\/)(con|prn|aux|nul|com\d|lpt\d)(\.|\/|$)/i;

export function shownPath(root: string, path: string): string {
  return relative(root, path).replaceAll(sep, '/') || '.';
}

export function outsideWorkspace(path: string): FileError {
  return new FileError('path_outside_workspace', `${path} is outside the workspace.`, 'Give a path below its root.');
}

export function linkEscape(path: string): FileError {
  return new FileError('symlink_escape', `${path} leads through a link that is not allowed.`, 'Name the file itself.');
}

export function assertPathText(text: string): void {
  if (text.length <= MAX_PATH_LENGTH && !text.includes('\0')) return;
  throw new FileError('parse_error', `A path or pattern must have at most ${MAX_PATH_LENGTH} characters, and no NUL.`);
}

/** `root` is a real path. The file need not exist. */
export async function locate(root: string, path: string): Promise<Place> {
  assertPathText(path);
  const named = resolve(root, path);
  // Decided from the text alone, so that the answer says nothing of what exists outside.
  if (!isInside(root, named)) throw outsideWorkspace(path);
  const shown = shownPath(root, named);
  if (named === root) return { shown, real: root, entry: root, hasLinkedParent: false };
  if (process.platform === 'win32' && ODD_ON_WINDOWS.test(shown)) throw outsideWorkspace(path);
  const [parent, real] = await Promise.all([realLocation(dirname(named)), realLocation(named)]);
  if (!isInside(root, parent) || !isInside(root, real)) throw linkEscape(shown);
  // Where the disk ignores case, a folder's real name may differ from the given one in that alone.
  const hasLinkedParent = parent.toLowerCase() !== dirname(named).toLowerCase();
  return { shown, real, entry: join(parent, basename(named)), hasLinkedParent };
}
