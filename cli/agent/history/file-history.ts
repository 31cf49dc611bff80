import { readFile, rm, stat } from 'node:fs/promises';
import { writeFileAtomically } from '../../base/files/atomic-file.ts';

const LARGEST_FILE_BYTES = 32 * 1024 * 1024;
const MOST_KEPT_BYTES = 256 * 1024 * 1024;

interface Snapshot {
  readonly messageId: string;
  readonly path: string;
  /** Missing for a file that was not there. */
  readonly saved?: { readonly bytes: Buffer; readonly mode: number };
}

/** What the edit tools changed, as it was before each prompt. It lasts as long as the process. */
export class FileHistory {
  private snapshots: Snapshot[] = [];
  private messageId = '';

  begin(messageId: string): void {
    this.messageId = messageId;
  }

  async keep(path: string): Promise<void> {
    const { messageId } = this;
    if (this.snapshots.some((each) => each.messageId === messageId && each.path === path)) return;
    const info = await stat(path).catch(() => undefined);
    if (info !== undefined && (!info.isFile() || info.size > LARGEST_FILE_BYTES)) return;
    this.snapshots.push({ messageId, path, saved: info && { bytes: await readFile(path), mode: info.mode & 0o7777 } });
    while (this.snapshots.reduce((sum, { saved }) => sum + (saved?.bytes.length ?? 0), 0) > MOST_KEPT_BYTES)
      this.snapshots.shift();
  }

  /** Undoes the edits made since the first of these prompts. Resolves to the number of files. */
  async restore(messageIds: readonly string[]): Promise<number> {
    const first = this.snapshots.findIndex(({ messageId }) => messageIds.includes(messageId));
    const undone = first === -1 ? [] : this.snapshots.slice(first);
    const oldest = new Map(undone.toReversed().map((snapshot) => [snapshot.path, snapshot.saved]));
    for (const [path, saved] of oldest)
      await (saved ? writeFileAtomically(path, saved.bytes, saved.mode) : rm(path, { force: true }));
    if (first !== -1) this.snapshots = this.snapshots.slice(0, first);
    return oldest.size;
  }
}
