import { rm } from 'node:fs/promises';
import { UserError } from '../base/errors.ts';
import { findTranscript, loadTranscript } from './load.ts';
import { type Project, transcriptPath } from './places.ts';
import { Recorder } from './recorder.ts';

/** 0 for an id that is invalid, unknown or another project's. It reads the whole file, so listings leave it out. */
export async function countMessages(project: Project, id: string): Promise<number> {
  return (await findTranscript(project, id))?.messageCount ?? 0;
}

/** For a session that is not open. An open one is renamed through its own recorder, or that would undo this. */
export async function renameSaved(project: Project, id: string, text: string): Promise<void> {
  const { bookmark } = await loadTranscript(project, id);
  const fail = (problem: string): never => {
    throw new UserError(problem);
  };
  new Recorder(project, id, fail, bookmark).rename({ text, source: 'manual' });
}

export async function deleteSaved(project: Project, id: string): Promise<void> {
  await loadTranscript(project, id);
  await rm(transcriptPath(project, id));
}
