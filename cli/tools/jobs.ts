import type { ChildProcess } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { endGroup, signalGroup } from './shell-process.ts';

/** The commands of one session that may still be running, and the private folder that holds their logs. */
export class Jobs {
  private readonly running = new Set<ChildProcess>();
  private logFolder: string | undefined;
  private logCount = 0;

  /** Also runs if the process exits without closing its session. */
  private readonly cleanUp = (): void => {
    for (const child of this.running) signalGroup(child, 'SIGKILL');
    if (this.logFolder !== undefined) rmSync(this.logFolder, { recursive: true, force: true, maxRetries: 3 });
  };

  constructor() {
    process.once('exit', this.cleanUp);
  }

  track(child: ChildProcess): void {
    this.running.add(child);
    // Once a group is gone its number can be reused, so it must not be signalled later.
    child.once('close', () => signalGroup(child, 0) || this.running.delete(child));
  }

  newLogPath(): string {
    this.logFolder ??= mkdtempSync(join(tmpdir(), 'qwen-jobs-'));
    return join(this.logFolder, `${++this.logCount}.log`);
  }

  async endAll(): Promise<void> {
    await Promise.all([...this.running].map(endGroup));
    for (const child of this.running) for (const stream of [child.stdout, child.stderr]) stream?.destroy();
    this.running.clear();
    process.off('exit', this.cleanUp);
    this.cleanUp();
  }
}
