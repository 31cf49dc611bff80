import type { Message } from '../../models/model.ts';

/** Marks what the agent itself tells the model. It is in the text, so it survives saving and compaction. */
const MARK = '[Agent note] ';

export const noteText = (text: string): string => MARK + text;

export function note(text: string): Message {
  return { role: 'user', text: noteText(text) };
}

/** Whether the user wrote it. */
export function isRequest(message: Message): boolean {
  return message.role === 'user' && !message.text.startsWith(MARK);
}
