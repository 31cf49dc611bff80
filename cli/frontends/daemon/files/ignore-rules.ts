import { basename, dirname, join } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { decodeSavedText } from '../../../base/files/saved-text.ts';
import { shownPath } from './place.ts';
import { readWhole } from './snapshot.ts';

const MAX_IGNORE_FILE_BYTES = 1024 * 1024;

export type IgnoreMatch = 'file' | 'directory' | null;

interface Rules {
  readonly base: string;
  readonly matcher: Ignore;
}

/** As in git, an ignore file that is a link is not followed. */
async function readRules(base: string, name: string): Promise<Rules[]> {
  const file = await readWhole({ real: join(base, name), shown: name }, MAX_IGNORE_FILE_BYTES).catch(() => undefined);
  if (file === undefined) return [];
  return [{ base, matcher: ignore({ ignorecase: false, allowRelativePaths: true }).add(decodeSavedText(file.bytes)) }];
}

/** The ignore files that bear on one folder. `.qwenignore` comes first, and then the nearest `.gitignore`. */
export class IgnoreRules {
  private constructor(
    private readonly folder: string,
    private readonly own: readonly Rules[],
    private readonly git: readonly Rules[],
    private readonly isFolderIgnored: boolean,
  ) {}

  /** `folder` is a real path inside `root`. */
  static async of(root: string, folder: string): Promise<IgnoreRules> {
    if (shownPath(root, folder) !== '.') return (await IgnoreRules.of(root, dirname(folder))).below(basename(folder));
    return new IgnoreRules(root, await readRules(root, '.qwenignore'), await readRules(root, '.gitignore'), false);
  }

  async below(name: string): Promise<IgnoreRules> {
    const folder = join(this.folder, name);
    if (this.match(name, true) !== null) return new IgnoreRules(folder, [], [], true);
    return new IgnoreRules(folder, this.own, [...(await readRules(folder, '.gitignore')), ...this.git], false);
  }

  /** `directory` for an ignored folder and all that it holds. */
  match(name: string, isFolder: boolean): IgnoreMatch {
    if (this.isFolderIgnored) return 'directory';
    const isIgnored = name === '.git' || this.verdict(join(this.folder, name), isFolder);
    if (!isIgnored) return null;
    return isFolder ? 'directory' : 'file';
  }

  private verdict(path: string, isFolder: boolean): boolean {
    for (const { base, matcher } of [...this.own, ...this.git]) {
      const { ignored, unignored } = matcher.test(shownPath(base, path) + (isFolder ? '/' : ''));
      if (ignored || unignored) return ignored;
    }
    return false;
  }
}

export async function matchedIgnore(root: string, path: string, isFolder = false): Promise<IgnoreMatch> {
  return path === root ? null : (await IgnoreRules.of(root, dirname(path))).match(basename(path), isFolder);
}
