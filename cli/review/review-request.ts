import { fenced } from '../base/text/markdown.ts';
import { cutText } from '../base/text/terminal.ts';
import { isOnDiff } from './diff.ts';
import { type Finding, placesText, verdictOf, weighty } from './findings.ts';
import { MARKER } from './github.ts';
import type { Pull } from './state.ts';

const EVENTS = { 'Request changes': 'REQUEST_CHANGES', Comment: 'COMMENT', Approve: 'APPROVE' } as const;
/** GitHub refuses a body of over 65,536 characters. */
const LONGEST_BODY = 60_000;

interface ReviewRequest {
  readonly commit_id: string;
  readonly event: string;
  readonly body: string;
  readonly comments: readonly { path: string; line: number; body: string }[];
}

/** GitHub turns `#3` into a link to an unrelated issue. Code is left as it is. */
export function withoutItemNumbers(text: string): string {
  return text.replace(/(?<!`)(`+)[^`].*?\1|(?<![\w&/])#(\d+)\b/gs, (whole, _, number?: string) =>
    number ? `(${number})` : whole,
  );
}

function findingBody(finding: Finding, isInline: boolean): string {
  const { severity, problem, fix, code, places } = finding;
  // A suggestion replaces the one line that its comment is on.
  const isSuggestion = isInline && places.length === 1;
  const where = isSuggestion || places.length === 0 ? '' : ` (${placesText(finding)})`;
  const prose = withoutItemNumbers(`**[${severity}]** ${problem}${where}\n\n${fix}`);
  return code ? `${prose}\n\n${fenced(code, isSuggestion ? 'suggestion' : '')}` : prose;
}

/** The review of the commit as it was fetched: fixes change neither its findings nor its verdict. */
export function buildRequest(
  pull: Pull,
  findings: readonly Finding[],
  model: string,
  approval = 'No problems found.',
): ReviewRequest {
  const signed = (text: string): string => `${cutText(text, LONGEST_BODY)}\n\n_${model} ${MARKER}_`;
  const comments: ReviewRequest['comments'][number][] = [];
  const unplaced: string[] = [];
  for (const finding of weighty(findings)) {
    const place = finding.places.find(({ file, line }) => isOnDiff(pull.diffLines, file, line));
    if (place?.line) comments.push({ path: place.file, line: place.line, body: signed(findingBody(finding, true)) });
    else unplaced.push(findingBody(finding, false));
  }
  const verdict = verdictOf(findings);
  const body = verdict === 'Approve' ? withoutItemNumbers(approval) : unplaced.join('\n\n');
  return { commit_id: pull.headSha, event: EVENTS[verdict], body: body && signed(body), comments };
}
