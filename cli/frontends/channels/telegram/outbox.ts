import { setTimeout as sleep } from 'node:timers/promises';
import { type Api, GrammyError } from 'grammy/web';
import { Queues } from '../../../base/queues.ts';
import { cutText } from '../../../base/text/terminal.ts';

/** Parts of at most `limit` UTF-16 units that join to the text, each ending at the best break in its second half. */
export function splitText(text: string, limit: number): string[] {
  const parts: string[] = [];
  let rest = text;
  while (rest.length > limit) {
    const most = cutText(rest, limit);
    const ends = ['\n\n', '\n', ' '].map((mark) => most.lastIndexOf(mark) + mark.length);
    const end = ends.find((each) => each > limit / 2) ?? most.length;
    parts.push(rest.slice(0, end));
    rest = rest.slice(end);
  }
  return [...parts, rest];
}

const LONGEST_MESSAGE = 4096;
/** Telegram allows about 30 messages a second in all, one a second in a chat, and 20 a minute in a group. */
const GAPS_MS = { any: 35, chat: 1000, group: 3000 };
const MOST_ATTEMPTS = 5;

export function retryAfterMs(error: unknown): number | undefined {
  return error instanceof GrammyError && error.error_code === 429
    ? (error.parameters.retry_after ?? 1) * 1000
    : undefined;
}

/** Sends one bot's messages, in order within a chat, at the pace that Telegram allows. */
export class Outbox {
  private readonly queues = new Queues<string>();
  private nextSendAt = 0;

  constructor(private readonly api: Api) {}

  async send(chatId: string, text: string, threadId: string | undefined): Promise<void> {
    // Telegram refuses a blank message. A group's id is negative.
    const parts = splitText(text, LONGEST_MESSAGE).filter((part) => part.trim() !== '');
    const gapMs = chatId.startsWith('-') ? GAPS_MS.group : GAPS_MS.chat;
    const sent = this.queues.run(chatId, async () => {
      for (const [index, part] of parts.entries()) {
        if (index > 0) await sleep(gapMs);
        await this.sendPart(chatId, part, threadId);
      }
    });
    // The chat's next message waits out the gap, and this caller does not.
    void this.queues.run(chatId, () => sleep(gapMs));
    await sent;
  }

  /** Only a refusal is tried again: after a lost connection, the message may have arrived. */
  private async sendPart(chatId: string, text: string, threadId: string | undefined): Promise<void> {
    // No parse mode, so the text stays text. No preview, so Telegram fetches no address that the model wrote.
    const options = {
      link_preview_options: { is_disabled: true },
      ...(threadId !== undefined && { message_thread_id: Number(threadId.split(':')[1]) }),
    };
    for (let attempt = 1; ; attempt++) {
      while (performance.now() < this.nextSendAt) await sleep(this.nextSendAt - performance.now());
      this.nextSendAt = performance.now() + GAPS_MS.any;
      try {
        await this.api.sendMessage(Number(chatId), text, options);
        return;
      } catch (error) {
        const waitMs = retryAfterMs(error);
        if (waitMs === undefined || attempt === MOST_ATTEMPTS) throw error;
        this.nextSendAt = Math.max(this.nextSendAt, performance.now() + waitMs);
      }
    }
  }
}
