import { closeSync, openSync, readSync } from 'node:fs';
import { setImmediate as letOthersRun } from 'node:timers/promises';
import { UserError } from '../../base/errors.ts';
import { detectCodec } from '../../base/files/encodings.ts';
import { CappedLines, MAX_LINE_LENGTH } from '../../base/text/output-limits.ts';
import type { ToolContext } from '../tool.ts';
import { loadCurrentText } from './editor-files.ts';
import { type Located, missingFile } from './locate.ts';
import { binaryFile, stampOf, statRegularFile } from './text-file.ts';

export const DEFAULT_LINES = 2000;
const CHUNK_BYTES = 256 * 1024;
const MAX_SCANNED_BYTES = 256 * 1024 * 1024;

/** Yields batches of lines. Only the start of a long line is held, so memory stays flat whatever the file. */
async function* linesOf(file: Located, context: ToolContext): AsyncGenerator<string[]> {
  const { signal, seenFiles, editor } = context;
  const info = statRegularFile(file);
  if (info === undefined) throw missingFile(file, context);
  const current = editor?.read && (await loadCurrentText(file, context).catch(() => undefined));
  if (current !== undefined) {
    seenFiles.set(file.path, stampOf(info));
    if (current.text !== '') yield current.text.replace(/\r?\n$/, '').split(/\r?\n/);
    return;
  }
  // Most files are one small read, which takes less time than handing it to another thread.
  const descriptor = openSync(file.path, 'r');
  try {
    // Files under /proc claim to be empty.
    const buffer = Buffer.allocUnsafe(info.size > 0 ? Math.min(info.size + 1, CHUNK_BYTES) : CHUNK_BYTES);
    const nextChunk = (): Buffer => buffer.subarray(0, readSync(descriptor, buffer));
    let chunk = nextChunk();
    const decoder = (await detectCodec(chunk, chunk.length < buffer.length))?.newDecoder();
    if (decoder === undefined) throw binaryFile(file, info);
    seenFiles.set(file.path, stampOf(info));
    let unfinished = '';
    for (let scanned = 0; chunk.length > 0; scanned += chunk.length, chunk = nextChunk()) {
      if (scanned > 0) await letOthersRun();
      signal.throwIfAborted();
      if (scanned > MAX_SCANNED_BYTES) {
        throw new UserError(`That lies over 256 MB into ${file.shown}. Use grep_search, or tail in the shell.`);
      }
      const text = decoder.write(chunk);
      const lines = (unfinished + (scanned === 0 ? text.replace(/^\ufeff/, '') : text)).split(/\r?\n/);
      unfinished = (lines.pop() ?? '').slice(0, MAX_LINE_LENGTH + 2);
      yield lines;
    }
    unfinished += decoder.end() ?? '';
    if (unfinished !== '') yield [unfinished];
  } finally {
    closeSync(descriptor);
  }
}

export async function readLines(file: Located, offset: number, limit: number, context: ToolContext): Promise<string> {
  const result = new CappedLines(limit);
  let count = 0;
  for await (const lines of linesOf(file, context)) {
    for (const line of lines.slice(Math.max(0, offset - count))) if (!result.add(line)) break;
    count += lines.length;
    if (result.overflowed) break;
  }
  if (count === 0) return '[The file is empty.]';
  if (result.lines.length === 0) return `[The file has only ${count} lines.]`;
  const end = offset + result.lines.length;
  return result.text(`Lines ${offset + 1}-${end} shown. Continue with offset ${end}.`);
}
