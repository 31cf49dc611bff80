import { cutText } from '../base/terminal-text.ts';
import type { Message } from '../models/model.ts';
import { tokensOf } from './conversation.ts';
import { isRequest, note } from './notes.ts';

/** Shares of the room that history has. */
const AIM = 0.5;
const RECENT = 0.25;
const EARLIER_REQUESTS = 0.15;

const OLD_RESULT_CHARACTERS = 300;
const TRIMMED = 'Earlier steps were dropped to fit the context window. Look again at anything that you need from them.';

/** Resolves to a summary of the messages, or `undefined` if none could be had. */
export type Summarize = (messages: readonly Message[]) => Promise<string | undefined>;

function shrunk(message: Message, characters: number): Message {
  if (message.role !== 'tool' || (message.output.length <= characters * 1.5 && !message.images)) return message;
  const output = `${cutText(message.output, characters)}\n[The rest was dropped to save room. Repeat the call if you need it.]`;
  return { ...message, output, images: undefined };
}

/** Where the newest whole groups that fit `tokens` begin. A reply and its results are one group; the last is always kept. */
function recentStart(history: readonly Message[], tokens: number): number {
  let start = history.length;
  let size = 0;
  for (let index = history.length - 1; index >= 0; index--) {
    const message = history[index] as Message;
    size += tokensOf([message]);
    if (size > tokens && start < history.length) break;
    if (message.role !== 'tool') start = index;
  }
  return start;
}

/** The user's own messages in `old`, word for word: the current request always, and earlier ones as they fit. */
function requestsToKeep(old: readonly Message[], recent: readonly Message[], tokens: number): Message[] {
  const requests = old.filter(isRequest);
  const current = recent.some(isRequest) ? undefined : requests.at(-1);
  let left = tokens;
  const kept = requests.toReversed().filter((request) => {
    if (request === current) return true;
    const fits = tokensOf([request]) <= left;
    if (fits) left -= tokensOf([request]);
    return fits;
  });
  return kept.reverse();
}

/** For a window so small that even the newest results overflow it. */
function withResultsCut(history: Message[], tokens: number): Message[] {
  let fitted = history;
  for (let characters = 16_000; tokensOf(fitted) > tokens && characters >= OLD_RESULT_CHARACTERS; characters /= 2) {
    fitted = history.map((message) => shrunk(message, characters));
  }
  return fitted;
}

/** All of a history as its summary, for `/compress`. `undefined` if none could be had. */
export async function summarized(
  history: readonly Message[],
  room: number,
  summarize: Summarize,
): Promise<Message[] | undefined> {
  const summary = await summarize(withResultsCut([...history], room));
  return summary === undefined
    ? undefined
    : [...requestsToKeep(history, [], room * EARLIER_REQUESTS), summaryNote(summary)];
}

const summaryNote = (summary: string): Message =>
  note(`The conversation so far was replaced by this summary:\n\n${summary}`);

/** A history that takes about half of `room` tokens: old results shrink first, then old steps are summarised or dropped. */
export async function compacted(history: readonly Message[], room: number, summarize: Summarize): Promise<Message[]> {
  const split = recentStart(history, room * RECENT);
  const lighter = history.map((message, index) => (index < split ? shrunk(message, OLD_RESULT_CHARACTERS) : message));
  const old = lighter.slice(0, split);
  // A summary cannot help much when it is the newest step that is large.
  if (tokensOf(lighter) <= room * AIM || tokensOf(old.filter((each) => !isRequest(each))) <= room * 0.1) {
    const withoutOldRequests = [...requestsToKeep(old, lighter.slice(split), 0), ...lighter.slice(split)];
    const fitted = withResultsCut(lighter, room * (1 - RECENT));
    return tokensOf(fitted) <= room ? fitted : withResultsCut(withoutOldRequests, room * (1 - RECENT));
  }
  const summary = await summarize(old);
  const start = summary === undefined ? Math.max(1, recentStart(lighter, room * (AIM - EARLIER_REQUESTS))) : split;
  const recent = lighter.slice(start);
  const requests = requestsToKeep(lighter.slice(0, start), recent, room * EARLIER_REQUESTS);
  return withResultsCut(
    [...requests, summary === undefined ? note(TRIMMED) : summaryNote(summary), ...recent],
    room * (1 - RECENT),
  );
}
