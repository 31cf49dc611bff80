import { messageOf } from '../../../base/errors.ts';
import { t } from '../../../base/text/translate.ts';
import { type Project, type SessionSummary, sessionsOf, spokenIn } from '../../../transcripts/saved-sessions.ts';
import { theme } from '../appearance/theme.ts';
import type { DialogHost } from '../host.ts';
import { plainLine } from './frame.ts';
import { choose, type Option } from './prompts.ts';

const PREVIEW_MESSAGES = 4;
const MINUTE_MS = 60_000;

function ageOf(time: number): string {
  const minutes = Math.floor((Date.now() - time) / MINUTE_MS);
  if (minutes < 1) return t('just now');
  if (minutes < 60) return t('{{count}} min ago', { count: minutes });
  if (minutes < 48 * 60) return t('{{count}} h ago', { count: Math.floor(minutes / 60) });
  return t('{{count}} days ago', { count: Math.floor(minutes / (24 * 60)) });
}

function* optionsOf(sessions: Iterable<SessionSummary>, currentId: string | undefined): Generator<Option<string>> {
  for (const { id, title, prompt, updatedAt, gitBranch } of sessions) {
    if (id === currentId) continue;
    const detail = [ageOf(updatedAt), gitBranch].filter(Boolean).join(' · ');
    // The preview takes the place of `about`, which is here to be searched.
    yield { value: id, label: title?.text || prompt || id, detail, about: prompt, isDim: title?.source === 'auto' };
  }
}

async function previewOf(project: Project, id: string): Promise<string[]> {
  const { count, lines: spoken } = await spokenIn(project, id);
  const lines = spoken.slice(-PREVIEW_MESSAGES).map(({ isReply, text }) => `${isReply ? ' ' : '>'} ${plainLine(text)}`);
  return [theme.bold(count === 1 ? t('1 message') : t('{{count}} messages', { count })), ...lines.map(theme.dim)];
}

/** The id of the chosen session. `currentId` is left out of the list. */
export function pickSession(host: DialogHost, project: Project, currentId?: string): Promise<string | undefined> {
  const previews = new Map<string, string[]>();
  let highlighted = '';
  let loading = Promise.resolve();
  // One file at a time, and none that the user has already scrolled past.
  const load = async (id: string): Promise<void> => {
    if (id !== highlighted || previews.has(id)) return;
    previews.set(id, await previewOf(project, id).catch((error) => [theme.error(plainLine(messageOf(error)))]));
    host.tui.requestRender();
  };
  return choose(host, {
    title: t('Resume a session'),
    options: optionsOf(sessionsOf(project), currentId),
    isSearchable: true,
    empty: t('This project has no earlier session.'),
    onHighlight: (id) => {
      highlighted = id;
      loading = loading.then(() => load(id));
    },
    // Always as high, so that the list stays still.
    preview: (id) => Array.from({ length: PREVIEW_MESSAGES + 1 }, (_, row) => previews.get(id)?.[row] ?? ''),
  });
}
