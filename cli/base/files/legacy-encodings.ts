import { analyse } from 'chardet';
import iconv from 'iconv-lite';
import type { Codec } from './encodings.ts';

const DETECTION_BYTES = 64 * 1024;

export function legacyCodec(name: string): Codec {
  return {
    name,
    newDecoder: () => iconv.getDecoder(name as iconv.Encoding, { stripBOM: false }),
    encode: (text) => iconv.encode(text, name, { addBOM: false }),
  };
}

/** The likeliest encoding that gives the same bytes back. Latin-1 always does, so a wrong guess never loses data. */
export function guessEncoding(sample: Buffer, isWhole: boolean): string {
  const bytes = isWhole ? sample : sample.subarray(0, sample.lastIndexOf(0x0a) + 1 || sample.length);
  // Source files are mostly ASCII, which would drown out the few lines that tell encodings apart.
  const telling = bytes.toString('latin1').match(/[^\n]*[\x80-\xff][^\n]*/g) ?? [];
  const guesses = analyse(Buffer.from(telling.join('\n').slice(0, DETECTION_BYTES), 'latin1'));
  const roundTrips = (name: string): boolean =>
    !name.startsWith('UTF') &&
    iconv.encodingExists(name) &&
    iconv.encode(iconv.decode(bytes, name), name).equals(bytes);
  return guesses.map(({ name }) => name).find(roundTrips) ?? 'latin1';
}

/** The codec for a name that a web page declares. Browsers read Latin-1 as windows-1252, and pages count on that. */
export function namedCodec(name: string): Codec | undefined {
  const meant = /^(iso-8859-1|latin1|us-ascii)$/i.test(name) ? 'windows-1252' : name;
  return iconv.encodingExists(meant) ? legacyCodec(meant) : undefined;
}
