import { UserError } from '../../base/errors.ts';
import { toLf } from '../../base/text/line-ends.ts';
import { fenced } from '../../base/text/markdown.ts';
import type { ToolDisplay } from '../../protocol/content.ts';
import { FileChangedError, loadCurrentText, saveCurrentText } from '../files/editor-files.ts';
import type { Located } from '../files/locate.ts';
import { encodeTextFile, markSeen, stampOf, type TextFile } from '../files/text-file.ts';
import type { PermissionGrant, PreparedCall, ToolContext, ToolOutput, Workspace } from '../tool.ts';

const LONGEST_PATCH = 16_000;
const MOST_TRIES = 50;

/** One hunk, from the first line that differs to the last. */
function hunk(before: readonly string[], after: readonly string[]): string {
  const shorter = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < shorter && before[head] === after[head]) head++;
  while (head + tail < shorter && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  const marked = (mark: string, lines: readonly string[]): string[] =>
    lines.slice(head, lines.length - tail).map((line) => mark + line);
  return [`@@ line ${head + 1}`, ...marked('-', before), ...marked('+', after)].join('\n');
}

/** Tells the model that the user edited its change before accepting it, and how. */
function describeAmendment(name: string, proposed: string, written: string): string {
  const opening = `The user edited your change before accepting it, and ${name} now holds their version.`;
  const patch = hunk(toLf(proposed).split('\n'), toLf(written).split('\n'));
  if (patch.length > LONGEST_PATCH) return `${opening} Read it before changing it again.`;
  return `${opening} From yours to theirs:\n${fenced(patch, 'diff')}`;
}

export interface Change {
  readonly text: string;
  /** For the model. */
  readonly report: string;
  /** It touches only text that the model quoted exactly, so it is safe whatever else has changed. */
  readonly isExact?: boolean;
}

/** Works out a change from the file as it is now. */
type Planner = (before: TextFile | undefined, isApproved: boolean) => Promise<Change>;

function diffOf({ path }: Located, before: TextFile | undefined, after: string): ToolDisplay {
  return { kind: 'diff', path, ...(before && { before: before.text }), after };
}

/** The user's own version of a proposed text. The model is shown what they changed. */
function afixed({ shown }: Located, proposed: string, text: string): Change {
  return { text, report: describeAmendment(shown, proposed, text) };
}

/** A call that changes one file. It is planned again when it runs, since an approval can take any time. */
export function fileChange(file: Located, workspace: ToolContext, plan: Planner): PreparedCall {
  let previewed: { readonly text: string | undefined; readonly after: string } | undefined;
  const preview = async (): Promise<ToolDisplay> => {
    const before = await loadCurrentText(file, workspace);
    const { text } = await plan(before, false);
    encodeTextFile(file, text, before);
    previewed = { text: before?.text, after: text };
    return diffOf(file, before, text);
  };
  const apply = async ({ content }: PermissionGrant): Promise<ToolOutput> => {
    const before = await loadCurrentText(file, workspace);
    const proposed = previewed?.after;
    const isAfixed = content !== undefined && proposed !== undefined && content !== proposed;
    const { text, report, isExact } = isAfixed ? afixed(file, proposed, content) : await plan(before, true);
    if (previewed !== undefined && previewed.text !== before?.text && !isExact) {
      throw new UserError(`${file.shown} changed while the user was being asked, so it was left alone. Read it again.`);
    }
    await saveCurrentText(file, text, before, workspace);
    // An edit does not show the model what else changed, so a stale file stays stale for write_file.
    if (before === undefined || !isStale(file, before, workspace)) await markSeen(file, workspace);
    return { text: file.note + report, display: diffOf(file, before, text) };
  };
  const run = async (grant: PermissionGrant, tries = MOST_TRIES): Promise<ToolOutput> =>
    apply(grant).catch((error: unknown) => {
      if (error instanceof FileChangedError && tries > 1) return run(grant, tries - 1);
      throw error;
    });
  return { access: { kind: 'edit', path: file.path }, summary: file.shown, preview, run };
}

/** Whether the model has seen the file, and it has changed since. */
export function isStale({ path }: Located, { info }: TextFile, { seenFiles }: Workspace): boolean {
  return seenFiles.has(path) && seenFiles.get(path) !== stampOf(info);
}
