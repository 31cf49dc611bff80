import { setTimeout as sleep } from 'node:timers/promises';
import { oneLine } from '../../../base/text/terminal.ts';
import type { Session, SessionEvent } from '../../../protocol/session.ts';
import type { Settings } from '../../../settings/configuration.ts';
import { tipIn, usablePrediction } from './suggestion-text.ts';

interface SuggestionOptions {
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

/** Shows a likely next prompt after each turn that the model finished. */
export class Suggestions {
  /** The conversation's end, kept here so that no turn has to read the session's file. */
  private messages: string[] = [];
  private replies = 0;
  private hasReplied = false;
  private current: AbortController | undefined;

  constructor(
    private readonly session: Session,
    private readonly options: SuggestionOptions,
  ) {}

  /** Forgets all but these events: the conversation as it now stands. */
  startFrom(saved: readonly SessionEvent[]): void {
    this.withdraw();
    [this.messages, this.replies] = [[], 0];
    for (const event of saved) this.remember(event);
  }

  follow(event: SessionEvent): void {
    if (event.type === 'approval_requested') this.withdraw();
    if (event.parentCallId !== undefined) return;
    this.remember(event);
    if (event.type === 'turn_started') {
      this.hasReplied = false;
      this.withdraw();
    } else if (event.type === 'reply') this.hasReplied = true;
    else if (event.type === 'state_changed' && event.what === 'cleared') this.startFrom([]);
    else if (event.type === 'state_changed' && !this.isWanted()) this.withdraw();
    else if (event.type === 'turn_ended' && event.reason === 'done' && this.hasReplied && this.isWanted())
      void this.offer(event.answer);
  }

  withdraw(): void {
    if (this.current === undefined) return;
    this.current.abort();
    this.current = undefined;
    this.options.show(undefined);
  }

  private remember(event: SessionEvent): void {
    if (event.type === 'reply') this.replies++;
    if ((event.type !== 'reply' && event.type !== 'user_message') || event.text === '') return;
    this.messages.push(`${event.type === 'reply' ? 'Agent' : 'User'}: ${shortened(event.text)}`);
    if (this.messages.length > MESSAGES_SENT) this.messages.shift();
  }

  private isWanted(): boolean {
    const isOn = this.options.settings().ui?.enableFollowupSuggestions !== false;
    return isOn && this.replies >= LEAST_REPLIES && this.session.state().approvalMode !== 'plan';
  }

  private async offer(answer: string): Promise<void> {
    this.current = new AbortController();
    const { signal } = this.current;
    // Nobody asked for a suggestion, so its failure is not worth a message.
    const text = await this.predict(answer, signal).catch(() => undefined);
    if (text !== undefined && !signal.aborted && this.isWanted()) this.options.show(text);
  }

  private async predict(answer: string, signal: AbortSignal): Promise<string | undefined> {
    await sleep(DELAY_MS, undefined, { signal });
    const excerpt = this.messages.join('\n\n');
    return tipIn(answer) ?? usablePrediction(await this.session.askAside(INSTRUCTIONS, excerpt, signal));
  }
}
