import { createParser, type EventSourceMessage } from 'eventsource-parser';
import { brand } from '../../base/brand.ts';
import { isObject, tryParseJson } from '../../base/json.ts';
import type { ModelEndpoint } from '../../settings/model-choice.ts';
import { notAReplyFailure, serverFailure } from '../failures.ts';

/** The fields by which the three protocols' whole replies are known. */
const REPLY_FIELDS = ['choices', 'content', 'candidates', 'promptFeedback'];

function wholeReplyAsEvents(endpoint: ModelEndpoint, text: string): string {
  const parsed = tryParseJson(text);
  // A body that breaks off is left for the caller to retry.
  if (parsed === undefined) return '';
  const chunks = (Array.isArray(parsed) ? parsed : [parsed]).filter(isObject);
  const failed = chunks.find((chunk) => chunk.error);
  if (failed !== undefined) throw serverFailure(endpoint, JSON.stringify(failed));
  if (!chunks.some((chunk) => REPLY_FIELDS.some((field) => chunk[field]))) throw notAReplyFailure(endpoint, text);
  return chunks.map((chunk) => `data: ${JSON.stringify(chunk)}\n\n`).join('');
}

function kindOf(start: string): 'events' | 'json' | 'other' | undefined {
  if (/^(data:|event:|id:|retry:|:)/.test(start)) return 'events';
  if (/^[[{]/.test(start)) return 'json';
  return start.length < 'retry:'.length ? undefined : 'other';
}

/**
 * A 200 body as an event stream whose last event is closed. It goes by the bytes, because the content type is often
 * wrong, and a server that ignores `stream` answers with plain JSON.
 */
export async function* eventBytes(
  endpoint: ModelEndpoint,
  packets: AsyncIterable<Buffer>,
  contentType: string,
): AsyncGenerator<Buffer> {
  const held: Buffer[] = [];
  const heldText = (): string => Buffer.concat(held).toString().trimStart();
  let kind: ReturnType<typeof kindOf>;
  for await (const packet of packets) {
    if (kind === 'events') {
      yield packet;
      continue;
    }
    held.push(packet);
    kind ??= kindOf(heldText());
    if (kind === 'other' && contentType.includes('event-stream') && !heldText().startsWith('<')) kind = 'events';
    if (kind === 'other') break;
    if (kind === 'events') yield withoutByteOrderMark(Buffer.concat(held));
  }
  if (kind === 'json') yield Buffer.from(wholeReplyAsEvents(endpoint, heldText()));
  else if (kind === 'events') yield Buffer.from('\n\n');
  else if (heldText().startsWith('<') || contentType.includes('html')) throw notAReplyFailure(endpoint, 'a web page');
  else if (!contentType.includes('event-stream')) throw notAReplyFailure(endpoint, heldText() || 'nothing');
}

function withoutByteOrderMark(bytes: Buffer): Buffer {
  return bytes.toString('utf8', 0, 3) === '\ufeff' ? bytes.subarray(3) : bytes;
}

/** The server-sent events in those bytes. */
export async function* eventsIn(packets: AsyncIterable<Buffer>): AsyncGenerator<EventSourceMessage> {
  const events: EventSourceMessage[] = [];
  const [parser, decoder] = [createParser({ onEvent: (event) => events.push(event) }), new TextDecoder()];
  for await (const packet of packets) {
    parser.feed(decoder.decode(packet, { stream: true }));
    yield* events.splice(0);
  }
}

export const JSON_HEADERS = {
  accept: 'application/json',
  'content-type': 'application/json',
  'user-agent': brand.command,
};
