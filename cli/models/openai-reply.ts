import { isObject, type JsonObject, tryParseJson } from '../base/json.ts';
import type { Usage } from '../protocol/content.ts';
import { newCallId } from './call-ids.ts';
import type { ModelCall, Reply, ReplyProgress } from './model.ts';

interface PartialCall {
  id: string;
  index: unknown;
  name: string;
  arguments: string;
}

const textOf = (value: unknown): string => (typeof value === 'string' ? value : '');
const objectsOf = (value: unknown): JsonObject[] => (Array.isArray(value) ? value.filter(isObject) : []);

function finishCall(call: PartialCall): ModelCall {
  let input = call.arguments.trim() === '' ? {} : tryParseJson(call.arguments);
  if (typeof input === 'string') input = tryParseJson(input); // quoted twice
  if (input === null) input = {};
  const named = { id: newCallId(), name: call.name };
  return isObject(input) ? { ...named, input } : { ...named, input: {}, malformed: true };
}

/** Builds one reply from Chat Completions chunks. No field is trusted to be there or to have its documented type. */
export class OpenAiReplyBuilder {
  finishReason: string | undefined;
  private text = '';
  private reasoning = '';
  private usage: Usage | undefined;
  private readonly calls: PartialCall[] = [];

  constructor(private readonly onProgress: (progress: ReplyProgress) => void) {}

  add(chunk: JsonObject): void {
    const [choice] = objectsOf(chunk.choices);
    this.addUsage(chunk.usage ?? choice?.usage);
    if (choice === undefined) return;
    this.finishReason = textOf(choice.finish_reason) || this.finishReason;
    if (!isObject(choice.delta)) return;
    const { delta } = choice;
    this.addReasoning(textOf(delta.reasoning_content) || textOf(delta.reasoning));
    this.addText(textOf(delta.content));
    for (const fragment of objectsOf(delta.tool_calls)) this.addCallFragment(fragment);
  }

  finish(): Reply {
    return { text: this.text, reasoning: this.reasoning, calls: this.calls.map(finishCall), usage: this.usage };
  }

  private addText(text: string): void {
    this.text += text;
    if (text) this.onProgress({ type: 'text_delta', text });
  }

  private addReasoning(text: string): void {
    this.reasoning += text;
    if (text) this.onProgress({ type: 'reasoning_delta', text });
  }

  private addUsage(usage: unknown): void {
    if (!isObject(usage) || typeof usage.prompt_tokens !== 'number') return;
    this.usage = { inputTokens: usage.prompt_tokens, outputTokens: Number(usage.completion_tokens ?? 0) };
  }

  private addCallFragment(fragment: JsonObject): void {
    const call = this.callFor(textOf(fragment.id), fragment.index);
    if (!isObject(fragment.function)) return;
    const { name, arguments: part } = fragment.function;
    call.name ||= textOf(name);
    call.arguments += isObject(part) ? JSON.stringify(part) : textOf(part);
  }

  /** Servers number calls in every way, so a new id outranks the index. */
  private callFor(id: string, index: unknown): PartialCall {
    const sameIndex = (call: PartialCall): boolean => typeof index !== 'number' || call.index === index;
    const known = this.calls.findLast((call) => (id === '' || call.id === id) && sameIndex(call));
    if (known !== undefined) return known;
    const call = { id, index, name: '', arguments: '' };
    this.calls.push(call);
    return call;
  }
}
