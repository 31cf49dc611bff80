import { setTimeout as sleep } from 'node:timers/promises';
import { oneLine } from '../../../base/terminal-text.ts';
import type { Session, SessionEvent } from '../../../protocol/session.ts';
import type { Settings } from '../../../settings/configuration.ts';
import { tipIn, usablePrediction } from './suggestion-text.ts';

export interface SuggestionOptions {
  readonly settings: () => Settings;
  /** `undefined` takes the suggestion away. */
  readonly show: (text: string | undefined) => void;
}

const DELAY_MS = 300;
const LEAST_REPLIES = 2;
const MESSAGES_SENT = 8;
const MESSAGE_LENGTH = 1500;

const INSTRUCTIONS = [
  'You see the end of a conversation between a user and a coding agent. Predict the next prompt that the user types.',
  "Write it as the user would, in the user's language: one plain instruction of 2 to 12 words.",
  'No thanks, praise, quotes or Markdown. If the next step is not obvious, reply NONE.',
].join('\n');

/** A long message keeps both ends, since a reply's offer or question comes last. */
function shortened(text: string): string {
  if (text.length <= MESSAGE_LENGTH) return text;
  const end = text.slice(-MESSAGE_LENGTH / 2).replace(/^[\udc00-\udfff]/, '');
  return `${oneLine(text, MESSAGE_LENGTH / 2)}\n${end}`;
}

function excerpt(events: readonly SessionEvent[]): string {
  const messages = events.flatMap((event) => {
    if (event.type === 'user_message') return [{ speaker: 'User', text: event.text }];
    return event.type === 'reply' && event.text !== '' ? [{ speaker: 'Agent', text: event.text }] : [];
  });
  return messages
    .slice(-MESSAGES_SENT)
    .map(({ speaker, text }) => `${speaker}: ${shortened(text)}`)
    .join('\n\n');
}

async function suggest(session: Session, answer: string, signal: AbortSignal): Promise<string | undefined> {
  await sleep(DELAY_MS, undefined, { signal });
  const events = await session.replay();
  if (signal.aborted || events.filter(({ type }) => type === 'reply').length < LEAST_REPLIES) return undefined;
  return tipIn(answer) ?? usablePrediction(await session.askAside(INSTRUCTIONS, excerpt(events), signal));
}

/** Shows a likely next prompt after each turn that the model finished, until the returned function is called. */
export function followSuggestions(session: Session, { settings, show }: SuggestionOptions): () => void {
  let current: AbortController | undefined;
  let hasReplied = false;
  const isWanted = (): boolean =>
    settings().ui?.enableFollowupSuggestions !== false && session.state().approvalMode !== 'plan';

  function withdraw(): void {
    if (current === undefined) return;
    current.abort();
    current = undefined;
    show(undefined);
  }

  async function offer(answer: string): Promise<void> {
    current = new AbortController();
    const { signal } = current;
    // Nobody asked for a suggestion, so its failure is not worth a message.
    const text = await suggest(session, answer, signal).catch(() => undefined);
    if (text !== undefined && !signal.aborted && isWanted()) show(text);
  }

  const unsubscribe = session.subscribe((event) => {
    if (event.type === 'approval_requested') withdraw();
    if (event.parentCallId !== undefined) return;
    if (event.type === 'turn_started') {
      hasReplied = false;
      withdraw();
    } else if (event.type === 'reply') hasReplied = true;
    else if (event.type === 'state_changed' && (event.what === 'cleared' || !isWanted())) withdraw();
    else if (event.type === 'turn_ended' && event.reason === 'done' && hasReplied && isWanted())
      void offer(event.answer);
  });
  return () => {
    unsubscribe();
    withdraw();
  };
}
