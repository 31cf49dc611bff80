import { realpathSync } from 'node:fs';
import { qwenHome } from '../base/files/paths.ts';
import { oneLine, printLine, printProgress } from '../base/text/terminal.ts';
import { type SessionSummary, sessionsOf } from './list.ts';
import type { Project } from './places.ts';
import { deleteSaved, renameSaved } from './saved-sessions.ts';

const thisProject = (): Project => ({ root: realpathSync.native('.'), home: qwenHome() });

function describe({ id, updatedAt, title, prompt, gitBranch }: SessionSummary, asJson: boolean): string {
  const time = new Date(updatedAt);
  if (asJson) {
    return JSON.stringify({
      sessionId: id,
      updatedAt: time,
      customTitle: title?.text,
      titleSource: title?.source,
      prompt,
      gitBranch,
    });
  }
  // Sweden writes local time in the ISO order.
  return [id, time.toLocaleString('sv').slice(0, 16), oneLine(title?.text ?? prompt, 80)].filter(Boolean).join('  ');
}

export function listSessions({
  limit,
  search = '',
  json = false,
}: {
  limit: number;
  search?: string;
  json?: boolean;
}): void {
  let shown = 0;
  for (const summary of sessionsOf(thisProject())) {
    if (!`${summary.title?.text ?? ''}\n${summary.prompt}`.toLowerCase().includes(search.toLowerCase())) continue;
    if (shown++ === limit) return void printProgress('There are more. Raise --limit to see them.');
    printLine(describe(summary, json));
  }
  if (shown === 0) printProgress(search ? 'No session matches.' : 'This project has no saved sessions.');
}

export async function renameSession(id: string, title: string): Promise<void> {
  await renameSaved(thisProject(), id, title);
  printLine(`Renamed ${id}.`);
}

export async function deleteSession(id: string): Promise<void> {
  await deleteSaved(thisProject(), id);
  printLine(`Deleted ${id}.`);
}
