import { UserError } from '../../base/errors.ts';
import type { SessionCommand } from '../../protocol/session.ts';
import { historyOf, openRecords } from '../../transcripts/load.ts';
import type { Project } from '../../transcripts/places.ts';
import type { Conversation } from './conversation.ts';
import type { FileHistory } from './file-history.ts';
import { note } from './notes.ts';

/** Resolves to a line that says what was done. */
export async function rewind(
  command: Extract<SessionCommand, { type: 'rewind' }>,
  project: Project,
  conversation: Conversation,
  files: FileHistory,
): Promise<string> {
  const records = await openRecords(project, conversation.recorder);
  const at = records.findIndex(({ uuid }) => uuid === command.messageId);
  if (at === -1) throw new UserError('That prompt is not in this conversation. Choose another.');
  const restored = command.files ? await files.restore(records.slice(at).map(({ uuid }) => uuid)) : 0;
  if (command.conversation) {
    conversation.recorder.branchFrom(records[at - 1]?.uuid ?? null);
    conversation.restore(historyOf(records.slice(0, at)));
  } else if (restored > 0)
    conversation.add(note('The user has undone your recent edits. Read files again before you change them.'));
  const parts = [
    command.conversation && 'Rewound the conversation.',
    command.files && `Restored ${restored} ${restored === 1 ? 'file' : 'files'}.`,
  ];
  return parts.filter(Boolean).join(' ');
}
