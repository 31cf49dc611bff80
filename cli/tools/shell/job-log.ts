import { closeSync, ftruncateSync, openSync, writeSync } from 'node:fs';
import type { Readable } from 'node:stream';

const MAX_LOG_BYTES = 64 * 1024 * 1024;

/** Sends all further output to a file, which starts over when it is full, so that a noisy job cannot fill the disk. */
export function logTo(path: string, streams: readonly Readable[], closed: Promise<unknown>): void {
  const log = openSync(path, 'a');
  let size = 0;
  const append = (chunk: Buffer): void => {
    try {
      if (size > MAX_LOG_BYTES) {
        ftruncateSync(log);
        size = writeSync(log, '[Earlier output was dropped.]\n');
      }
      size += writeSync(log, chunk);
    } catch {
      // A full disk costs the log, not the job.
    }
  };
  for (const stream of streams) stream.removeAllListeners('data').on('data', append);
  void closed.then(() => closeSync(log));
}
