import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { brand } from '../../base/brand.ts';
import { UserError } from '../../base/errors.ts';
import type { SessionStart } from '../../settings/flags.ts';
import type { Transcript } from '../../transcripts/load.ts';
import { isSessionId, type Project, transcriptPath } from '../../transcripts/places.ts';
import { Recorder } from '../../transcripts/recorder.ts';
import { Conversation } from './conversation.ts';

type Warn = (text: string) => void;

export function newConversation(project: Project, warn: Warn, id: string = randomUUID()): Conversation {
  if (!isSessionId(id)) throw new UserError(`"${id}" is not a UUID. Give --session-id one like ${randomUUID()}.`);
  if (existsSync(transcriptPath(project, id)))
    throw new UserError(`Session ${id} exists already. To go on with it, use --resume.`);
  return new Conversation(new Recorder(project, id, warn));
}

async function findSaved(
  project: Project,
  start: SessionStart,
  warn: Warn,
): Promise<(Transcript & { id: string }) | undefined> {
  const { resume } = start;
  if (resume === true)
    throw new UserError(
      `--resume needs a session id here. Find one with "${brand.command} sessions list", or use --continue.`,
    );
  if (resume === undefined && !start.continue) return undefined;
  const { findTranscript, loadTranscript } = await import('../../transcripts/load.ts');
  if (resume !== undefined) return { id: resume, ...(await loadTranscript(project, resume)) };
  for (const { id } of (await import('../../transcripts/list.ts')).sessionsOf(project)) {
    // A listing cannot tell that a long first record was cut short.
    const transcript = await findTranscript(project, id);
    if (transcript !== undefined) return { id, ...transcript };
  }
  warn('This project has no saved session, so this is a new one.');
  return undefined;
}

/** The conversation to start with: a new one, a saved one, or a copy of a saved one. */
export async function openConversation(project: Project, start: SessionStart, warn: Warn): Promise<Conversation> {
  if (start.forkSession && !start.resume && !start.continue)
    throw new UserError('--fork-session needs --continue or --resume.');
  const saved = await findSaved(project, start, warn);
  if (saved === undefined) return newConversation(project, warn, start.sessionId);
  const { id, records, resumePoint } = saved;
  if (start.sessionId !== undefined && start.sessionId !== id && !start.forkSession) {
    throw new UserError('--session-id names a new session. To copy a saved one under it, add --fork-session.');
  }
  const { historyOf } = await import('../../transcripts/load.ts');
  if (!start.forkSession) return new Conversation(new Recorder(project, id, warn, resumePoint), historyOf(records));
  const fork = newConversation(project, warn, start.sessionId);
  for (const record of records) fork.recorder.addCopy(record);
  if (resumePoint.title !== undefined) fork.recorder.rename(resumePoint.title);
  fork.restore(historyOf(records));
  return fork;
}
