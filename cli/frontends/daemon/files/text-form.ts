import { isUtf8 } from 'node:buffer';
import { type Codec, decodeAll, UTF8 } from '../../../base/files/encodings.ts';
import { markedEncoding } from '../../../base/files/saved-text.ts';
import { toLf } from '../../../base/text/line-ends.ts';
import { FileError } from './file-error.ts';

const BOM = '\ufeff';
const BINARY_SAMPLE_BYTES = 8192;
const UTF32_MARKS: Readonly<Record<string, string>> = { fffe0000: 'utf-32le', '0000feff': 'utf-32be' };

export type LineEnding = 'lf' | 'crlf';

/** How a text is saved. */
export interface TextForm {
  readonly encoding: string;
  readonly bom: boolean;
  readonly lineEnding: LineEnding;
}

export interface DecodedText {
  /** Without the BOM, and with the line ends as they are. */
  readonly text: string;
  readonly form: TextForm;
  /** Whether saving `text` would give the same bytes. */
  readonly isExact: boolean;
}

export const lineEndingOf = (text: string): LineEnding => (text.includes('\r\n') ? 'crlf' : 'lf');

export const isUnicode = (encoding: string): boolean => /^(utf-(8|16|32)|gb18030)/.test(encoding);

const withoutBom = (text: string): string => text.replace(/^\ufeff+/, '');

export function withLineEnding(text: string, lineEnding: LineEnding): string {
  return lineEnding === 'lf' ? toLf(text) : toLf(text).replaceAll('\n', '\r\n');
}

/** The name as answers spell it: `UTF8` is `utf-8`, and `utf16` is `utf-16le`. */
export function usualEncodingName(name: string): string {
  const [, bits, order = 'le'] = /^utf[-_]?(8|16|32)-?([lb]e)?$/.exec(name.toLowerCase()) ?? [];
  if (bits === undefined) return name.toLowerCase();
  return bits === '8' ? 'utf-8' : `utf-${bits}${order}`;
}

async function codecNamed(encoding: string): Promise<Codec> {
  if (encoding === UTF8.name) return UTF8;
  const { legacyCodec, namedCodec } = await import('../../../base/files/legacy-encodings.ts');
  // The library also knows some ways to spell bytes, which would let binary data in.
  const isSpelling = /^(base64|hex|binary)$/.test(encoding.replace(/:\d{4}$|[^0-9a-z]/g, ''));
  if (!isSpelling && namedCodec(encoding) !== undefined) return legacyCodec(encoding);
  throw new FileError('parse_error', `"${encoding}" is no known text encoding.`, 'Use one like utf-8 or gbk.');
}

async function encodingOf(bytes: Buffer, shown: string): Promise<string> {
  const marked = UTF32_MARKS[bytes.toString('hex', 0, 4)] ?? markedEncoding(bytes);
  if (marked !== undefined) return marked;
  if (bytes.subarray(0, BINARY_SAMPLE_BYTES).includes(0)) {
    throw new FileError('binary_file', `${shown} is a binary file.`, 'Read it with /file/bytes.');
  }
  if (isUtf8(bytes)) return UTF8.name;
  const guess = (await import('../../../base/files/legacy-encodings.ts')).guessEncoding(bytes, true);
  // These spellings are the guesser's ways of giving up. As ASCII, the file could never take another character.
  return guess === 'latin1' || guess === 'ASCII' ? UTF8.name : guess.toLowerCase();
}

export async function decodeText(bytes: Buffer, shown: string): Promise<DecodedText> {
  const encoding = await encodingOf(bytes, shown);
  const codec = await codecNamed(encoding);
  const whole = decodeAll(codec, bytes);
  const bom = whole.startsWith(BOM);
  return {
    text: bom ? whole.slice(1) : whole,
    form: { encoding, bom, lineEnding: lineEndingOf(whole) },
    isExact: codec.encode(whole).equals(bytes),
  };
}

/** Line ends are left as they are. A character that the encoding cannot hold is an error, not a question mark. */
export async function encodeText(text: string, { encoding, bom }: TextForm): Promise<Buffer> {
  if (text.includes('\0')) throw new FileError('binary_file', 'The text holds a NUL character.', 'Send text only.');
  const codec = await codecNamed(encoding);
  const whole = (bom ? BOM : '') + withoutBom(text);
  const bytes = codec.encode(whole);
  if (decodeAll(codec, bytes) === whole) return bytes;
  const lost = [...new Set(whole)].find((character) => decodeAll(codec, codec.encode(character)) !== character);
  const point = lost?.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0');
  const what = point === undefined ? 'this text' : `U+${point}`;
  throw new FileError('parse_error', `${encoding} cannot hold ${what}.`, 'Remove it, or give another "encoding".');
}
