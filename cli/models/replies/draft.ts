import type { Usage } from '../../protocol/content.ts';
import type { ModelEndpoint } from '../../settings/model-choice.ts';
import { newCallId } from '../call-ids.ts';
import { blockedFailure, droppedFailure, floodFailure, quoted, unfinishedFailure } from '../failures.ts';
import type { ModelCall, ModelRequest, Reply, ReplyProgress } from '../model.ts';
import { authorOf } from '../requests/history.ts';
import { estimateReplyTokens, estimateRequestTokens } from '../tokens.ts';
import { CUT_ARGUMENTS, readArguments } from './arguments.ts';
import { type FoundCall, toolName } from './call-markup.ts';
import { ReplyContent } from './content.ts';

/** The providers' finish reasons, by what they mean. Any other is an ordinary end. */
const CUT_OFF = /^(length|model_length|max_tokens|model_context_window_exceeded)$/i;
const BLOCKED =
  /^(content_filter(ed)?|sensitive|refusal|(image_)?(safety|recitation|prohibited_content)|blocklist|spii)$/i;
const FAILED =
  /^(error|abort|network_error|insufficient_system_resource|malformed_function_call|unexpected_tool_call)$/i;

/** Both are many times what any model can write in one reply. */
const MOST_CHARACTERS = 8_000_000;
const MOST_CALLS = 1000;

/** A model may mean to make one call three times. If it writes more copies, it would go on until its token limit. */
const RUNAWAY_COPIES = 4;
/** Copies that come faster than this cost little, so the reply is left as it is. */
const RUNAWAY_MS = 1000;

export interface DraftCall {
  name: string;
  /** As JSON text. */
  arguments: string;
}

const isSameCall = (one?: DraftCall, other?: DraftCall): boolean =>
  one?.name === other?.name && one?.arguments.trim() === other?.arguments.trim();

/** A reply as it arrives, in any protocol. */
export class ReplyDraft {
  sawLastEvent = false;
  /** The rest of the stream is not wanted. */
  wasStopped = false;
  /** Whatever must go back to this model with the reply. */
  nativeData: unknown;
  private readonly calls: DraftCall[] = [];
  /** Where the latest copies of one call begin, and since when. */
  private copies = { first: 0, since: 0 };
  private size = 0;
  private reason = '';
  private refusal = '';
  private usage: Usage | undefined;
  private readonly content: ReplyContent;

  constructor(
    private readonly endpoint: ModelEndpoint,
    private readonly request: ModelRequest,
    private readonly onProgress: (progress: ReplyProgress) => void,
  ) {
    const last = request.messages.findLast((message) => message.role === 'assistant');
    const expectsReasoning = last?.startedInReasoning === true && last.native?.author === authorOf(endpoint);
    this.content = new ReplyContent(request, expectsReasoning, onProgress);
  }

  /** The provider's own word. */
  get finishReason(): string {
    return this.reason;
  }

  /** A gateway may add a `stop` of its own, which must not hide that the reply went wrong. */
  set finishReason(reason: string) {
    if (![CUT_OFF, BLOCKED, FAILED].some((kind) => kind.test(this.reason)) || BLOCKED.test(reason))
      this.reason = reason;
  }

  get isComplete(): boolean {
    return this.sawLastEvent || this.finishReason !== '';
  }

  /** Counts text against the limit. The other methods do so themselves, so this is for what a call gains later. */
  count(text: string): void {
    this.size += text.length;
    if (this.size > MOST_CHARACTERS)
      throw floodFailure(this.endpoint, `a reply of over ${MOST_CHARACTERS / 1e6} million characters`);
  }

  addCall(call: DraftCall): void {
    this.count(call.name + call.arguments);
    this.limitCalls(this.calls.push(call));
  }

  /** To call when the last call has become whole. Ends the reply if the model only writes that call again and again. */
  endIfRunaway(): void {
    const { calls, copies } = this;
    const isRepeat = isSameCall(calls.at(-1), calls.at(-2)) && isSameCall(calls.at(-1), calls[copies.first]);
    if (!isRepeat) {
      this.copies = { first: calls.length - 1, since: Date.now() };
    } else if (calls.length - copies.first >= RUNAWAY_COPIES && Date.now() - copies.since >= RUNAWAY_MS) {
      const text = `The model wrote the same call ${calls.length - copies.first} times in a row, so its reply was stopped. The call runs once.`;
      this.onProgress({ type: 'notice', text });
      calls.length = copies.first + 1;
      this.sawLastEvent = true;
      this.wasStopped = true;
    }
  }

  private limitCalls(count: number): void {
    if (count > MOST_CALLS) throw floodFailure(this.endpoint, `a reply with over ${MOST_CALLS} calls`);
  }

  addText(text: string): void {
    this.count(text);
    if (text !== '') this.content.addText(text);
  }

  addReasoning(text: string): void {
    this.count(text);
    if (text !== '') this.content.addReasoning(text);
  }

  /** The model's words for declining, from a field of their own. They fail the reply. */
  addRefusal(text: string): void {
    this.count(text);
    this.refusal += text;
  }

  /** No prompt is empty, so a count of zero is a server that does not count. */
  setUsage({ inputTokens, outputTokens, cachedTokens, reasoningTokens }: Usage): void {
    if (inputTokens === 0) return;
    this.usage = {
      inputTokens,
      outputTokens,
      ...(cachedTokens ? { cachedTokens } : {}),
      ...(reasoningTokens ? { reasoningTokens } : {}),
    };
  }

  finish(): Reply {
    const { endpoint, finishReason } = this;
    if (this.refusal.trim() !== '') throw blockedFailure(endpoint, `refusal: ${quoted(endpoint, this.refusal)}`);
    if (!this.isComplete) throw droppedFailure(endpoint, 'the reply ended early');
    if (BLOCKED.test(finishReason)) throw blockedFailure(endpoint, finishReason);
    if (FAILED.test(finishReason)) throw unfinishedFailure(endpoint, finishReason);
    const isCutOff = CUT_OFF.test(finishReason);
    const { calls, ...words } = this.content.finish(this.structuredCalls(isCutOff), isCutOff);
    this.limitCalls(calls.length);
    const reply = {
      ...words,
      calls: calls.map((call): ModelCall => ({ ...call, id: newCallId(), name: call.name || 'unnamed_tool' })),
    };
    return {
      ...reply,
      usage: this.usage ?? this.estimatedUsage(reply),
      ...(isCutOff && { cutOff: true }),
      native: { author: authorOf(endpoint), ...(this.nativeData !== undefined && { data: this.nativeData }) },
    };
  }

  private structuredCalls(isCutOff: boolean): FoundCall[] {
    const calls = this.calls.filter((call) => call.name !== '' || call.arguments !== '');
    return calls.map((call) => {
      const isCutAtStart = isCutOff && call === calls.at(-1) && call.arguments.trim() === '';
      return {
        name: toolName(call.name, this.request),
        ...(isCutAtStart ? CUT_ARGUMENTS : readArguments(call.arguments)),
      };
    });
  }

  private estimatedUsage(reply: Reply): Usage {
    return {
      inputTokens: estimateRequestTokens(this.request),
      outputTokens: estimateReplyTokens(reply),
      estimated: true,
    };
  }
}
