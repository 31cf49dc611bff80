import { countOf, isObject, type JsonObject, objectOf, objectsOf, textOf } from '../../base/json.ts';
import type { DraftCall, ReplyDraft } from '../replies/draft.ts';
import { ObjectScanner, parseLooseJson } from '../replies/loose-json.ts';

/** What goes back to the model that wrote a reply. */
export interface OpenAiNative {
  /** The reasoning came under this name, not as `reasoning_content`. */
  field?: 'reasoning';
  /** OpenRouter's `reasoning_details`, which hold the signatures of the model behind it. */
  details?: JsonObject[];
  /** Each call's `extra_content`, where Gemini puts its signatures. */
  callExtras?: (JsonObject | null)[];
}

interface OpenCall extends DraftCall {
  id: string;
  readonly index: unknown;
  readonly scanner: ObjectScanner;
  /** Its arguments are one JSON object. */
  isWhole: boolean;
}

function addArguments(call: OpenCall, part: string): void {
  const wasOpen = call.scanner.state === 'open';
  call.arguments += part;
  call.scanner.read(part);
  if (!wasOpen) call.isWhole &&= part.trim() === '';
  else if (call.scanner.state === 'closed') call.isWhole = parseLooseJson(call.arguments) !== undefined;
}

function joinedText(parts: unknown): string {
  return typeof parts === 'string' ? parts : objectsOf(parts).reduce((text, part) => text + textOf(part.text), '');
}

/** Reads Chat Completions chunks, or one whole completion, into a draft. */
export class ChunkReader {
  private readonly calls: OpenCall[] = [];
  private readonly native: OpenAiNative = {};

  constructor(private readonly draft: ReplyDraft) {}

  read(chunk: JsonObject): void {
    const choice = objectsOf(chunk.choices).find(({ index }) => !index);
    this.readUsage(objectOf(chunk.usage ?? choice?.usage ?? objectOf(chunk.x_groq).usage));
    if (choice === undefined) return;
    this.draft.finishReason = textOf(choice.finish_reason) || this.draft.finishReason;
    const isWholeReply = !isObject(choice.delta) && isObject(choice.message);
    this.draft.sawLastEvent ||= isWholeReply;
    const delta = objectOf(choice.delta ?? choice.message);
    this.readReasoning(delta);
    this.readContent(delta.content);
    this.draft.addRefusal(textOf(delta.refusal));
    for (const [place, fragment] of objectsOf(delta.tool_calls).entries()) {
      if (this.draft.wasStopped) return;
      this.readCall(isWholeReply ? { ...fragment, id: `call_${place}` } : fragment);
    }
  }

  private keep(native: OpenAiNative): void {
    this.draft.nativeData = Object.assign(this.native, native);
  }

  private readUsage(usage: JsonObject): void {
    const inputTokens = countOf(usage.prompt_tokens);
    const completion = countOf(usage.completion_tokens);
    const reasoningTokens = countOf(objectOf(usage.completion_tokens_details).reasoning_tokens);
    // xAI leaves reasoning out of the completion, which its total gives away.
    const isReasoningApart = usage.total_tokens === inputTokens + completion + reasoningTokens;
    const cached =
      objectOf(usage.prompt_tokens_details).cached_tokens ?? usage.prompt_cache_hit_tokens ?? usage.cached_tokens;
    const outputTokens = completion + (isReasoningApart ? reasoningTokens : 0);
    this.draft.setUsage({ inputTokens, outputTokens, cachedTokens: countOf(cached), reasoningTokens });
  }

  /** A delta may carry the same words under several names. */
  private readReasoning(delta: JsonObject): void {
    const details = objectsOf(delta.reasoning_details);
    const inDetails = details.map((detail) => textOf(detail.text) || textOf(detail.summary)).join('');
    this.draft.addReasoning(textOf(delta.reasoning_content) || textOf(delta.reasoning) || inDetails);
    if (delta.reasoning && !delta.reasoning_content) this.keep({ field: 'reasoning' });
    for (const detail of details) this.joinDetail(detail);
  }

  private joinDetail(detail: JsonObject): void {
    const details = this.native.details ?? [];
    const last = details.at(-1);
    if (last && last.type === detail.type && last.index === detail.index && !last.signature && !detail.data) {
      for (const [key, value] of Object.entries(detail)) {
        last[key] = key === 'text' || key === 'summary' ? textOf(last[key]) + textOf(value) : last[key] || value;
      }
    } else {
      details.push({ ...detail });
    }
    this.keep({ details });
  }

  private readContent(content: unknown): void {
    this.draft.addText(textOf(content));
    for (const part of objectsOf(content)) {
      if (part.type === 'thinking' || part.type === 'reasoning')
        this.draft.addReasoning(joinedText(part.thinking ?? part.text));
      else if (part.type === 'refusal') this.draft.addRefusal(textOf(part.refusal));
      else this.draft.addText(textOf(part.text));
    }
  }

  private readCall(fragment: JsonObject): void {
    const called = objectOf(fragment.function);
    const [id, name] = [textOf(fragment.id), textOf(called.name)];
    const part =
      typeof called.arguments === 'string' ? called.arguments : (JSON.stringify(called.arguments ?? undefined) ?? '');
    const call = this.continuedCall(id, fragment.index, name, part) ?? this.openCall(fragment.index);
    call.id ||= id;
    call.name ||= name;
    this.draft.count(part);
    const wasWhole = call.isWhole;
    addArguments(call, part);
    if (call.isWhole && !wasWhole && call === this.calls.at(-1)) this.draft.endIfRunaway();
    if (!isObject(fragment.extra_content)) return;
    const extra = fragment.extra_content;
    this.keep({
      callExtras: this.calls.map((each, place) => (each === call ? extra : (this.native.callExtras?.[place] ?? null))),
    });
  }

  private openCall(index: unknown): OpenCall {
    const call = { id: '', index, name: '', arguments: '', scanner: new ObjectScanner(), isWhole: false };
    this.calls.push(call);
    this.draft.addCall(call);
    return call;
  }

  /** Servers number calls in every way, so a new id outranks the index. */
  private continuedCall(id: string, index: unknown, name: string, part: string): OpenCall | undefined {
    const atIndex = this.calls.filter((call) => typeof index !== 'number' || call.index === index);
    const sameId = (call: OpenCall): boolean => id === '' || call.id === id;
    const call = atIndex.findLast(sameId) ?? atIndex.findLast((each) => each.id === '');
    if (name === '') return call ?? this.calls.findLast(sameId);
    // Where neither id nor index changes, a name after whole arguments is the only sign of the next call.
    const startsAnew = call !== undefined && (call.name !== name || part.trimStart().startsWith('{'));
    return startsAnew && call.name !== '' && call.isWhole ? undefined : call;
  }
}
