import type { ToolCall } from '../protocol/content.ts';
import type { SessionEvent } from '../protocol/session.ts';
import { holdsMessage } from './load.ts';
import { toMessages, typedText } from './parts.ts';
import type { SavedRecord } from './records.ts';

/** A saved conversation as the events that a front end already knows how to show. */
export function eventsOf(records: readonly SavedRecord[]): SessionEvent[] {
  const calls = new Map<string, ToolCall>();
  return records.filter(holdsMessage).flatMap((record) =>
    toMessages(record.message).flatMap((message): SessionEvent[] => {
      if (message.role === 'user') {
        const text = typedText(record);
        return text === '' ? [] : [{ type: 'user_message', messageId: record.uuid, text }];
      }
      if (message.role === 'tool') {
        const call = calls.get(message.callId) ?? { id: message.callId, name: message.name, input: {} };
        return [{ type: 'tool_finished', call, status: message.isError ? 'failed' : 'ok', output: message.output }];
      }
      for (const call of message.calls) calls.set(call.id, call);
      const { text, reasoning } = message;
      return [{ type: 'reply', model: String(record.model ?? ''), text, reasoning, calls: message.calls }];
    }),
  );
}
