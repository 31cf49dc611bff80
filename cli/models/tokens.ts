import type { Message, ModelRequest, Reply, ToolDeclaration } from './model.ts';

/** Providers scale a screenshot down to about this. */
export const IMAGE_TOKENS = 1500;
/** The role and the delimiters that a chat template puts around a message or a call. */
const FRAMING_TOKENS = 4;

const knownSizes = new WeakMap<Message | ToolDeclaration, number>();

/** Four ASCII characters make a token, two letters of other alphabets do, and a CJK character is one. */
export function estimateTokens(text: string): number {
  if (Buffer.byteLength(text) === text.length) return Math.ceil(text.length / 4);
  let quarters = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    quarters += code < 0x80 ? 1 : code < 0x2e80 ? 2 : 4;
  }
  return Math.ceil(quarters / 4);
}

function sum<Item>(items: readonly Item[], sizeOf: (item: Item) => number): number {
  return items.reduce((total, item) => total + sizeOf(item), 0);
}

function remembered<Item extends Message | ToolDeclaration>(item: Item, measure: (item: Item) => number): number {
  const size = knownSizes.get(item) ?? measure(item);
  knownSizes.set(item, size);
  return size;
}

export function estimateReplyTokens({ text, reasoning, calls }: Reply): number {
  const callTokens = sum(calls, ({ name, input }) => FRAMING_TOKENS + estimateTokens(name + JSON.stringify(input)));
  return estimateTokens(text) + estimateTokens(reasoning) + callTokens;
}

function measureMessage(message: Message): number {
  if (message.role === 'assistant') return FRAMING_TOKENS + estimateReplyTokens(message);
  const text = message.role === 'user' ? message.text : message.output;
  return FRAMING_TOKENS + estimateTokens(text) + (message.images?.length ?? 0) * IMAGE_TOKENS;
}

export function estimateMessageTokens(message: Message): number {
  return remembered(message, measureMessage);
}

export function estimateRequestTokens({ system, messages, tools }: ModelRequest): number {
  const toolTokens = sum(tools, (tool) => remembered(tool, () => estimateTokens(JSON.stringify(tool))));
  return estimateTokens(system) + toolTokens + sum(messages, estimateMessageTokens);
}
