import { UserError } from '../../base/errors.ts';
import { textOf } from '../../base/json.ts';
import type { Access } from '../../permissions/access.ts';
import type { ToolCall } from '../../protocol/content.ts';

/**
 * A model writes all the calls of a reply before it sees any result. So a `write_file` that comes with the first read
 * of its file would replace text that the model has never seen. An `edit` is let through if its old text shows
 * that the model knows the file. Punctuation alone, such as `;`, matches by chance.
 */
export class BlindWriteGuard {
  private seen: ReadonlyMap<string, string>;
  private readonly justRead = new Set<string>();
  private hasHeldBack = false;

  constructor(private readonly seenFiles: ReadonlyMap<string, string>) {
    this.seen = new Map(seenFiles);
  }

  /** Runs a call that may change something, once the reads before it have ended. */
  async around<T>(run: () => Promise<T>): Promise<T> {
    for (const [path, entry] of this.seenFiles) if (this.seen.get(path) !== entry) this.justRead.add(path);
    const result = await run();
    this.seen = new Map(this.seenFiles);
    return result;
  }

  /** Throws for a blind write, and for the edits and commands after it, which count on it. */
  check({ name, input }: ToolCall, access: Access): void {
    if (this.hasHeldBack && (access.kind === 'edit' || access.kind === 'execute'))
      throw new UserError('this was not run, because the edit before it was not made.');
    const isGuess = name === 'write_file' || (name === 'edit' && !/[\p{L}\p{N}]/u.test(textOf(input.old_string)));
    if (!isGuess || access.kind !== 'edit' || !this.justRead.has(access.path)) return;
    this.hasHeldBack = true;
    throw new UserError(
      'nothing was changed, because you sent this before you had seen the file. Its content is above. Now send the change that fits it.',
    );
  }
}
