import { newCallId } from '../../models/call-ids.ts';
import type { Message, ModelCall } from '../../models/model.ts';

type Result = Extract<Message, { role: 'tool' }>;

function interrupted({ id, name }: ModelCall): Result {
  return {
    role: 'tool',
    callId: id,
    name,
    isError: true,
    output: 'Interrupted: there is no result. It may have run in part.',
  };
}

/**
 * The history as servers demand it: each call has a unique id and is followed by its one result, in order.
 * Messages that need no repair are the same objects, so their cached wire forms stay valid.
 * `usedIds` has the ids of any history before these messages, and gains theirs.
 */
export function paired(messages: readonly Message[], usedIds = new Set<string>()): Message[] {
  const repaired: Message[] = [];
  for (const [index, message] of messages.entries()) {
    if (message.role === 'user') repaired.push(message);
    if (message.role !== 'assistant') continue;
    const waiting: Result[] = [];
    for (let next = index + 1; next < messages.length && messages[next]?.role !== 'assistant'; next++) {
      if (messages[next]?.role === 'tool') waiting.push(messages[next] as Result);
    }
    const pairs = message.calls.map((call) => {
      const at = waiting.findIndex(({ callId, name }) => callId === call.id || (call.id === '' && name === call.name));
      const result = (at === -1 ? undefined : waiting.splice(at, 1)[0]) ?? interrupted(call);
      const id = call.id === '' || usedIds.has(call.id) ? newCallId() : call.id;
      usedIds.add(id);
      return id === call.id ? { call, result } : { call: { ...call, id }, result: { ...result, callId: id } };
    });
    const isSame = pairs.every(({ call }, position) => call === message.calls[position]);
    repaired.push(isSame ? message : { ...message, calls: pairs.map(({ call }) => call), native: undefined });
    repaired.push(...pairs.map(({ result }) => result));
  }
  return repaired;
}
