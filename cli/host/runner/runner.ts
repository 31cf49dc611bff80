import type { ChildProcess } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { atExit, endGroup, signalGroup } from './process-group.ts';

/** The commands of one session that may still be running, and the private folder that holds their logs. */
export class Jobs {
  /** Named pipes that no command holds. */
  readonly idlePipes: string[] = [];
  private readonly running = new Set<ChildProcess>();
  private readonly streams = new Set<Readable>();
  private logFolder: string | undefined;
  private pathCount = 0;

  /** Also runs if the process exits without closing its session. */
  private readonly cleanUp = (): void => {
    for (const child of this.running) signalGroup(child, 'SIGKILL');
    if (this.logFolder !== undefined) rmSync(this.logFolder, { recursive: true, force: true, maxRetries: 3 });
  };

  private readonly cancelAtExit = atExit(this.cleanUp);

  track(child: ChildProcess, streams: readonly Readable[], closed: Promise<unknown>): void {
    this.running.add(child);
    for (const stream of streams) this.streams.add(stream.once('close', () => this.streams.delete(stream)));
    // Once a group is gone its number can be reused, so it must not be signalled later.
    child.once('close', () => closed.then(() => signalGroup(child, 0) || this.running.delete(child)));
  }

  newPath(extension: 'log' | 'pipe' | 'json'): string {
    if (this.logFolder === undefined || !existsSync(this.logFolder)) {
      this.logFolder = mkdtempSync(join(tmpdir(), 'qwen-jobs-'));
    }
    return join(this.logFolder, `${++this.pathCount}.${extension}`);
  }

  async endAll(): Promise<void> {
    await Promise.all([...this.running].map(endGroup));
    for (const stream of this.streams) stream.destroy();
    this.running.clear();
    this.cancelAtExit();
    this.cleanUp();
  }
}
