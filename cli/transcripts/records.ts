import { isObject, type JsonObject, tryParseJson } from '../base/json.ts';
import { oneLine, plainText } from '../base/text/terminal.ts';
import type { Title } from '../protocol/state.ts';

export const TRANSCRIPT_FORMAT = 1;
const LONGEST_TITLE = 256;
const NEWLINE = 0x0a;

/** One line of a session file. Beyond these two fields, nothing in it is trusted to have its type. */
export interface SavedRecord extends JsonObject {
  readonly uuid: string;
  readonly type: string;
}

/** The well-formed records in some bytes of a session file, each with the offset of its end. */
export function* recordsIn(bytes: Buffer): Generator<{ record: SavedRecord; end: number }> {
  for (let start = 0; start < bytes.length; ) {
    const found = bytes.indexOf(NEWLINE, start);
    const end = found === -1 ? bytes.length : found + 1;
    const json = tryParseJson(bytes.toString('utf8', start, end).trim());
    if (isObject(json) && typeof json.uuid === 'string' && typeof json.type === 'string')
      yield { record: json as SavedRecord, end };
    start = end;
  }
}

export function payloadOf(record: SavedRecord, subtype: string): JsonObject | undefined {
  return record.type === 'system' && record.subtype === subtype && isObject(record.systemPayload)
    ? record.systemPayload
    : undefined;
}

export function cleanTitle(text: string): string {
  return oneLine(plainText(text), LONGEST_TITLE);
}

export function titleIn(record: SavedRecord): Title | undefined {
  const { customTitle, titleSource } = payloadOf(record, 'custom_title') ?? {};
  if (typeof customTitle !== 'string') return undefined;
  const isKnown = titleSource === 'manual' || titleSource === 'auto';
  return { text: cleanTitle(customTitle), ...(isKnown && { source: titleSource }) };
}
