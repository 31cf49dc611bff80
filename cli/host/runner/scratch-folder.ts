import { execFile } from 'node:child_process';
import { constants, existsSync, mkdtempSync, openSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { brand } from '../../base/brand.ts';
import { atExit } from './process-group.ts';

const SEARCH_PATH = '/usr/bin:/bin:/run/current-system/sw/bin';

interface NamedPipe {
  readonly reader: Socket;
  /** For the program. The caller closes it once the program has it. */
  readonly writer: number;
}

/** A private folder for a runner's logs and pipes. It is made on first use. */
export class ScratchFolder {
  /** Named pipes that no program holds. */
  private readonly idlePipes: string[] = [];
  private folder: string | undefined;
  private cancelAtExit: (() => void) | undefined;
  private pathCount = 0;

  path(): string {
    if (this.folder === undefined || !existsSync(this.folder))
      this.folder = realpathSync(mkdtempSync(join(tmpdir(), `${brand.command}-jobs-`)));
    this.cancelAtExit ??= atExit(() => this.remove());
    return this.folder;
  }

  newPath(extension: 'log' | 'pipe' | 'json'): string {
    return join(this.path(), `${++this.pathCount}.${extension}`);
  }

  /** A descriptor from which the text can be read, of a file that is already deleted. */
  openNameless(text: string | Buffer): number {
    const path = this.newPath('json');
    writeFileSync(path, text);
    const descriptor = openSync(path, 'r');
    rmSync(path);
    return descriptor;
  }

  /** Only on Linux, and only if one can be made. */
  async openPipe(): Promise<NamedPipe | undefined> {
    if (process.platform !== 'linux') return undefined;
    const idle = this.idlePipes.pop();
    let reader: Socket | undefined;
    try {
      const path = idle ?? this.newPath('pipe');
      if (idle === undefined) await promisify(execFile)('mkfifo', [path], { env: { PATH: SEARCH_PATH } });
      reader = new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
      const writer = openSync(path, constants.O_WRONLY);
      // At its end nothing holds it any more, so the next program can save the cost of making one.
      reader.once('end', () => this.idlePipes.push(path)).on('error', () => undefined);
      return { reader, writer };
    } catch {
      reader?.destroy();
      // A command may have emptied the temporary folder.
      return idle === undefined ? undefined : this.openPipe();
    }
  }

  remove(): void {
    this.cancelAtExit?.();
    this.cancelAtExit = undefined;
    try {
      if (this.folder !== undefined) rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
    } catch {
      // A command has left read-only folders in it. The system clears them with the other temporary files.
    }
  }
}
