import { messageOf, UserError } from '../../base/errors.ts';
import type { Message, Reply, ToolDeclaration } from '../../models/model.ts';
import { ContextOverflowError } from '../../models/overflow.ts';
import { estimateRequestTokens } from '../../models/tokens.ts';
import type { Emit } from '../../protocol/session.ts';
import { compacted, type Summarize, summarized } from '../history/compaction.ts';
import { type Conversation, tokensOf } from '../history/conversation.ts';
import { note } from '../history/notes.ts';
import type { FireHooks } from '../session/hooks.ts';
import type { ActiveModel } from './active-model.ts';

export const DEFAULT_COMPACT_AT = 0.8;
const MOST_OVERFLOWS = 3;

const SUMMARY_REQUEST = `The conversation is about to be replaced by your summary of it, so call no tool. Write what you need to carry on: the goal and its constraints; what you found, with paths and names; what you changed and checked; what failed and why; and the next steps. Be exact and brief.`;

/** What a request is made of. */
export interface Asking {
  readonly conversation: Conversation;
  readonly model: ActiveModel;
  readonly system: string;
  readonly tools: readonly ToolDeclaration[];
  /** The share of the window at which history is compacted. */
  readonly compactAt: number;
  readonly emit: Emit;
  readonly hooks: FireHooks;
  readonly turn: AbortController;
  readonly signal: AbortSignal;
}

export function fixedTokens({ system, tools }: Pick<Asking, 'system' | 'tools'>): number {
  return estimateRequestTokens({ system, tools, messages: [] });
}

/** It keeps the system prompt and the tools, so that the server's cache serves the summary too. */
function summarizer({ model, system, tools, emit, signal }: Asking, wishes = ''): Summarize {
  return async (messages) => {
    const request = { system, tools, messages: [...messages, note(`${SUMMARY_REQUEST} ${wishes}`.trim())] };
    try {
      const reply = await model.ask(request, {
        signal,
        onProgress: (progress) => progress.type === 'retry' && emit(progress),
      });
      return reply.cutOff || reply.calls.length > 0 ? undefined : reply.text.trim() || undefined;
    } catch (error) {
      signal.throwIfAborted();
      emit({ type: 'notice', text: `The summary failed: ${messageOf(error)}` });
      return undefined;
    }
  };
}

/** The estimated tokens that history may take, scaled down where the server counts more than the estimate. */
function roomOf(asking: Asking, windowTokens: number): number {
  const fixed = fixedTokens(asking);
  const estimate = fixed + tokensOf(asking.conversation.history());
  const accuracy = estimate / asking.conversation.usedTokens(fixed);
  return Math.max(windowTokens * asking.compactAt * accuracy - fixed, 0);
}

/** Resolves to the wishes for the summary, with what `PreCompact` hooks add. */
async function beforeCompacting({ hooks, turn }: Asking, trigger: 'manual' | 'auto', wishes: string): Promise<string> {
  const { context } = await hooks('PreCompact', { trigger, custom_instructions: wishes }, turn);
  return [wishes, context].filter(Boolean).join('\n');
}

async function replaceHistory(
  { conversation, hooks, model, turn }: Asking,
  history: readonly Message[],
): Promise<void> {
  conversation.compactTo(history);
  const { context } = await hooks('SessionStart', { source: 'compact', model: model.endpoint.model }, turn);
  if (context !== undefined) conversation.add(note(context));
}

/** Resolves to whether history got any smaller. */
async function compact(asking: Asking, windowTokens: number): Promise<boolean> {
  const { conversation, emit } = asking;
  const before = conversation.history();
  const after = await compacted(
    before,
    roomOf(asking, windowTokens),
    summarizer(asking, await beforeCompacting(asking, 'auto', '')),
  );
  if (tokensOf(after) >= tokensOf(before)) return false;
  await replaceHistory(asking, after);
  emit({
    type: 'notice',
    text: `Compacted the conversation from about ${tokensOf(before)} to ${tokensOf(after)} tokens.`,
  });
  return true;
}

/** `/compress`. A failure leaves history whole. */
export async function compress(asking: Asking, wishes: string): Promise<string> {
  const before = asking.conversation.history();
  if (before.length === 0) return 'There is nothing to compress yet.';
  const after = await summarized(
    before,
    roomOf(asking, asking.model.windowTokens),
    summarizer(asking, await beforeCompacting(asking, 'manual', wishes)),
  );
  if (after === undefined)
    throw new UserError('The model gave no summary, so the conversation is unchanged. Try again.');
  await replaceHistory(asking, after);
  return `Compressed the conversation from about ${tokensOf(before)} to ${tokensOf(after)} tokens.`;
}

/** Asks for the next reply, compacting first near the window's end, and again if the server says that it is past it. */
export async function askModel(asking: Asking): Promise<Reply> {
  const { conversation, model, system, tools, emit, signal } = asking;
  const used = (): number => conversation.usedTokens(fixedTokens(asking));
  if (used() > model.windowTokens * asking.compactAt) await compact(asking, model.windowTokens);
  for (let overflows = 0; ; overflows++) {
    try {
      return await model.ask({ system, tools, messages: conversation.history() }, { signal, onProgress: emit });
    } catch (error) {
      if (!(error instanceof ContextOverflowError) || overflows === MOST_OVERFLOWS) throw error;
      model.windowTokens = error.limitTokens ?? model.windowTokens;
      // The request was too large, whatever the estimate says.
      const refusedAt = Math.min(model.windowTokens, used());
      if (!(await compact(asking, refusedAt))) throw error;
      if (error.limitTokens === undefined) model.windowTokens = refusedAt;
    }
  }
}
