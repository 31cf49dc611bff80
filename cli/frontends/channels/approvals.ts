import type * as acp from '@agentclientprotocol/sdk';
import { createPatch } from 'diff';
import { Queues } from '../../base/queues.ts';
import { cutText } from '../../base/text/terminal.ts';
import type { Envelope } from '../../sdk/channel-base.ts';

const LONGEST_DETAIL = 3000;
const YES = /^\/?(yes|y|allow|approve)[.!]?$/i;
const NO = /^\/?(no|n|deny|reject)[.!]?$/i;

type Say = (to: Envelope, text: string) => Promise<boolean>;

interface Pending {
  readonly options: readonly acp.PermissionOption[];
  readonly settle: (optionId: string | undefined) => void;
}

const keyOf = ({ chatId, threadId, senderId }: Envelope): string => JSON.stringify([chatId, threadId, senderId]);

function shortened(text: string): string {
  const over = text.length - LONGEST_DETAIL;
  return over > 0 ? `${cutText(text, LONGEST_DETAIL)}\n[${over} more characters are not shown.]` : text;
}

function detailOf(content: acp.ToolCallContent): string {
  if (content.type === 'content') return content.content.type === 'text' ? content.content.text : '';
  if (content.type !== 'diff') return '';
  const patch = createPatch(content.path, content.oldText ?? '', content.newText, '', '', { timeout: 500 });
  const hunks = patch?.replace(/^.*?\n(?=@@)/s, '') ?? '[Too many changes to show.]';
  return `${content.path}\n${shortened(hunks)}`;
}

function questionOf(to: Envelope, call: acp.ToolCallUpdate, options: Pending['options'], seconds: number): string {
  const choices = options.map(({ name }, index) => `${index + 1}. ${name}`).join('\n');
  const how =
    options.length === 1 ? 'Answer "yes" to allow it once, or "no".' : `${choices}\nAnswer with a number, or "no".`;
  const heading = `${to.isGroup ? `${to.senderName}: ` : ''}${options.length === 1 ? 'Approval needed: ' : ''}${call.title}`;
  const where = to.isGroup ? ' Reply to this message, or mention me.' : '';
  // An MCP call's own summary is one short line, which could hide what it does.
  const isMcp = call._meta?.mcpServer !== undefined;
  const details = isMcp ? [shortened(JSON.stringify(call.rawInput, null, 2))] : (call.content ?? []).map(detailOf);
  return [heading, ...details, `${how}${where} No answer within ${seconds} s means no.`].filter(Boolean).join('\n\n');
}

/** Puts approvals to the sender who started the turn. Anything but a clear yes is a no. */
export class Approvals {
  private readonly pending = new Map<string, Pending>();
  /** One question at a time for a sender, so that "yes" has one meaning. */
  private readonly queues = new Queues<string>();

  constructor(
    private readonly timeoutSeconds: number,
    private readonly say: Say,
  ) {}

  ask(to: Envelope, request: acp.RequestPermissionRequest, withdrawn: AbortSignal): Promise<string | undefined> {
    // A saved rule would also cover other senders' turns.
    const options = request.options.filter(({ kind }) => kind === 'allow_once');
    return this.queues.run(keyOf(to), async () => {
      if (withdrawn.aborted) return undefined;
      const wasShown = await this.say(to, questionOf(to, request.toolCall, options, this.timeoutSeconds));
      return wasShown && !withdrawn.aborted ? this.answerOf(to, options, withdrawn) : undefined;
    });
  }

  /** Whether the message was an answer. */
  take(envelope: Envelope): boolean {
    const pending = this.pending.get(keyOf(envelope));
    if (pending === undefined) return false;
    const { options, settle } = pending;
    const text = envelope.text.trim();
    const chosen =
      options.length === 1 ? YES.test(text) && options[0] : /^\d+$/.test(text) && options[Number(text) - 1];
    if (!chosen && !NO.test(text)) return false;
    settle(chosen ? chosen.optionId : undefined);
    return true;
  }

  private answerOf(to: Envelope, options: Pending['options'], withdrawn: AbortSignal): Promise<string | undefined> {
    return new Promise((resolve) => {
      const settle = (answer: string | undefined | Promise<undefined>): void => {
        clearTimeout(timer);
        withdrawn.removeEventListener('abort', refuse);
        this.pending.delete(keyOf(to));
        resolve(answer);
      };
      const refuse = (): void => settle(undefined);
      const expire = (): void => settle(this.say(to, 'No answer came, so that was denied.').then(() => undefined));
      const timer = setTimeout(expire, this.timeoutSeconds * 1000);
      withdrawn.addEventListener('abort', refuse);
      this.pending.set(keyOf(to), { options, settle });
    });
  }
}
