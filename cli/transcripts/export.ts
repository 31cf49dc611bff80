import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from '../base/build.ts';
import { codeOf, UserError } from '../base/errors.ts';
import { fenced } from '../base/text/markdown.ts';
import { plainText } from '../base/text/terminal.ts';
import type { SessionEvent } from '../protocol/session.ts';

const EXPORT_FORMATS = ['html', 'md', 'json', 'jsonl'] as const;
const EXPORT_FORMAT_VERSION = 1;

type Entry =
  | { readonly role: 'user' | 'assistant'; readonly text: string; readonly reasoning?: string }
  | {
      readonly role: 'tool';
      readonly name: string;
      readonly input: unknown;
      readonly status: string;
      readonly text: string;
    };

interface ExportHeader {
  readonly sessionId: string;
  readonly title: string;
  readonly cwd: string;
}

function entryOf(event: SessionEvent): Entry[] {
  if (event.type === 'user_message') return [{ role: 'user', text: event.text }];
  if (event.type === 'reply' && (event.text || event.reasoning))
    return [{ role: 'assistant', text: event.text, reasoning: event.reasoning || undefined }];
  if (event.type !== 'tool_finished') return [];
  return [{ role: 'tool', name: event.call.name, input: event.call.input, status: event.status, text: event.output }];
}

const escaped = (text: string): string =>
  plainText(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
const folded = (summary: string, text: string): string =>
  `<details><summary>${escaped(summary)}</summary><pre>${escaped(text)}</pre></details>`;

function htmlOf(entry: Entry): string {
  if (entry.role === 'tool')
    return folded(`${entry.name} (${entry.status})`, `${JSON.stringify(entry.input, null, 2)}\n\n${entry.text}`);
  const reasoning = entry.reasoning ? folded('Reasoning', entry.reasoning) : '';
  return `<section class="${entry.role}"><h2>${entry.role}</h2>${reasoning}<p>${escaped(entry.text)}</p></section>`;
}

function toHtml({ title }: ExportHeader, entries: readonly Entry[]): string {
  return `<!doctype html>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width">
<title>${escaped(title)}</title>
<style>
:root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif }
body { max-width: 52rem; margin: 2rem auto; padding: 0 1rem }
h2 { font-size: .8rem; text-transform: uppercase; opacity: .6; margin: 1.5rem 0 0 }
p, pre { white-space: pre-wrap; overflow-wrap: anywhere; margin: .25rem 0 }
.user p, pre { background: #8882; border-radius: .4rem; padding: .6rem }
summary { cursor: pointer; opacity: .7 }
</style>
<h1>${escaped(title)}</h1>
${entries.map(htmlOf).join('\n')}
`;
}

function markdownOf(entry: Entry): string {
  if (entry.role !== 'tool') return entry.text && `## ${entry.role === 'user' ? 'User' : 'Assistant'}\n\n${entry.text}`;
  return `### Tool: ${entry.name} (${entry.status})\n\n${fenced(JSON.stringify(entry.input, null, 2), 'json')}\n\n${fenced(entry.text)}`;
}

const WRITERS: Readonly<Record<(typeof EXPORT_FORMATS)[number], (header: ExportHeader, entries: Entry[]) => string>> = {
  html: toHtml,
  md: ({ title }, entries) => plainText(`${[`# ${title}`, ...entries.map(markdownOf)].filter(Boolean).join('\n\n')}\n`),
  json: (header, messages) =>
    `${JSON.stringify({ formatVersion: EXPORT_FORMAT_VERSION, ...header, messages }, null, 2)}\n`,
  jsonl: (header, entries) =>
    [{ formatVersion: EXPORT_FORMAT_VERSION, ...header }, ...entries]
      .map((line) => `${JSON.stringify(line)}\n`)
      .join(''),
};

/** Writes a conversation to a new file in its working folder, and resolves to that file's name. */
export async function exportConversation(
  header: ExportHeader,
  events: readonly SessionEvent[],
  wanted: string,
): Promise<string> {
  const format = EXPORT_FORMATS.find((name) => name === wanted);
  if (format === undefined)
    throw new UserError(`"${wanted}" is not a format. Choose from ${EXPORT_FORMATS.join(', ')}.`);
  const entries = events.flatMap(entryOf);
  if (entries.length === 0) throw new UserError('Nothing is recorded yet. Send a prompt first.');
  const stem = `${build.identity.archiveStem}-export-${new Date().toISOString().slice(0, 19).replaceAll(':', '-')}`;
  for (let copy = 1; ; copy++) {
    const name = `${stem}${copy === 1 ? '' : `-${copy}`}.${format}`;
    try {
      await writeFile(join(header.cwd, name), WRITERS[format](header, entries), { flag: 'wx' });
      return name;
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
    }
  }
}
