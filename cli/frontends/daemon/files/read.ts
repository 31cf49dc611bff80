import type { Dirent, Stats } from 'node:fs';
import { lstat } from 'node:fs/promises';
import type { JsonObject } from '../../../base/json.ts';
import type { Secrets } from '../secrets.ts';
import { filledField, numberField } from './fields.ts';
import { FileError } from './file-error.ts';
import { matchedIgnore } from './ignore-rules.ts';
import { locate } from './place.ts';
import { hashOf, readWhole, readWindow } from './snapshot.ts';
import { decodeText } from './text-form.ts';

// A read that would show a secret is refused. Masking it would have a client save the mask over the key.

/** What stands between two ASCII characters in UTF-8, UTF-16 and UTF-32, in either byte order. */
const GAPS = ['', '\0', '\0\0\0'];

/** Each secret as its bytes may lie in a file, one character for each byte. */
function byteForms(secrets: readonly string[]): string[] {
  return secrets.flatMap((secret) => GAPS.map((gap) => [...Buffer.from(secret).toString('latin1')].join(gap)));
}

/** Throws if `text`, from `start` up to `end`, holds any part of a secret. */
function assertShowsNone(secrets: readonly string[], text: string, start: number, end: number, path: string): void {
  const overlaps = (secret: string): boolean => {
    const at = text.indexOf(secret, start - secret.length + 1);
    return at !== -1 && at < end;
  };
  if (start >= end || !secrets.some(overlaps)) return;
  const message = `That part of ${path} holds a model key or the daemon's token, which no answer shows.`;
  throw new FileError(
    'permission_denied',
    message,
    'Read the other lines with "line" and "limit", or open the file on its machine.',
  );
}

const MAX_READ_BYTES = 256 * 1024;
const DEFAULT_WINDOW_BYTES = 64 * 1024;
const MAX_LINES = 2000;

export function typeOf(entry: Stats | Dirent): 'file' | 'directory' | 'symlink' | 'other' {
  if (entry.isSymbolicLink()) return 'symlink';
  if (entry.isDirectory()) return 'directory';
  return entry.isFile() ? 'file' : 'other';
}

export async function readText(
  root: string,
  query: JsonObject,
  { secrets }: { secrets: Secrets },
): Promise<JsonObject> {
  const maxBytes = numberField(query, 'maxBytes', 1, MAX_READ_BYTES);
  const first = (numberField(query, 'line', 1) ?? 1) - 1;
  const limit = numberField(query, 'limit', 1, MAX_LINES) ?? Number.POSITIVE_INFINITY;
  const place = await locate(root, filledField(query, 'path'));
  const { bytes } = await readWhole(place, MAX_READ_BYTES);
  const { text, form } = await decodeText(bytes, place.shown);
  const lines = text.match(/[^\n]*\n|[^\n]+/g) ?? [];
  const slice = lines.slice(first, first + limit).join('');
  // `encodeInto` stops before a character that does not fit whole.
  const end = maxBytes === undefined ? undefined : new TextEncoder().encodeInto(slice, new Uint8Array(maxBytes)).read;
  const content = slice.slice(0, end);
  const start = lines.slice(0, first).join('').length;
  assertShowsNone(await secrets.inFiles(), text, start, start + content.length, place.shown);
  return {
    kind: 'file',
    path: place.shown,
    content,
    ...form,
    sizeBytes: bytes.length,
    returnedBytes: Buffer.byteLength(content),
    truncated: content.length < text.length,
    hash: hashOf(bytes),
    matchedIgnore: await matchedIgnore(root, place.real),
    originalLineCount: lines.length,
  };
}

export async function readBytes(
  root: string,
  query: JsonObject,
  { secrets }: { secrets: Secrets },
): Promise<JsonObject> {
  const offset = numberField(query, 'offset', 0) ?? 0;
  const maxBytes = numberField(query, 'maxBytes', 1, MAX_READ_BYTES) ?? DEFAULT_WINDOW_BYTES;
  const place = await locate(root, filledField(query, 'path'));
  const forms = byteForms(await secrets.inFiles());
  // A secret may begin before the window, or end after it.
  const margin = Math.max(0, ...forms.map(({ length }) => length));
  const start = Math.min(offset, margin);
  const { bytes: around, info } = await readWindow(place, offset - start, () => start + maxBytes + margin);
  const bytes = around.subarray(start, start + maxBytes);
  assertShowsNone(forms, around.toString('latin1'), start, start + bytes.length, place.shown);
  const isWhole = bytes.length === info.size;
  return {
    kind: 'file_bytes',
    path: place.shown,
    offset,
    sizeBytes: info.size,
    returnedBytes: bytes.length,
    truncated: !isWhole,
    contentBase64: bytes.toString('base64'),
    hash: isWhole ? hashOf(bytes) : undefined,
  };
}

export async function statPath(root: string, query: JsonObject): Promise<JsonObject> {
  const place = await locate(root, filledField(query, 'path'));
  const info = await lstat(place.entry);
  return { kind: 'stat', path: place.shown, type: typeOf(info), sizeBytes: info.size, modifiedMs: info.mtimeMs };
}
