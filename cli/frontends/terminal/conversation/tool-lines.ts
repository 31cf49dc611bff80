import { visibleWidth } from '@earendil-works/pi-tui';
import { t } from '../../../base/text/translate.ts';
import type { ToolCall } from '../../../protocol/content.ts';
import type { ApprovalRequest, EventOf } from '../../../protocol/session.ts';
import { theme } from '../appearance/theme.ts';
import { displayLines } from './displays.ts';
import { clipped, indented, moreLines, revealed, wrapped } from './lines.ts';

const OUTPUT_ROWS = 5;
const DIFF_ROWS = 40;
/** Their summary leaves out part of what they are given. */
const DELEGATING = ['agent', 'skill'];
const SHELL = 'run_shell_command';
/** What these return is for the model: their title says enough. */
const QUIET = ['read_file', 'list_directory', 'glob', 'grep_search', 'web_fetch', 'skill', 'exit_plan_mode'];

/** A command or a hook asks, and no tool runs. */
export const isConfirmation = (call: ToolCall): boolean => call.name === 'confirm';

function labelOf(name: string): string {
  const labels = new Map([
    [SHELL, t('Shell')],
    ['read_file', t('Read')],
    ['write_file', t('Write')],
    ['edit', t('Edit')],
    ['list_directory', t('List')],
    ['glob', t('Find')],
    ['grep_search', t('Search')],
    ['web_fetch', t('Fetch')],
    ['todo_write', t('To do')],
    ['agent', t('Agent')],
    ['skill', t('Skill')],
    ['exit_plan_mode', t('Plan')],
    ['ask_user_question', t('Question')],
  ]);
  return labels.get(name) ?? name;
}

/** A call that never started, or was read from a saved session, has no summary of its own. */
function guessSummary({ input }: ToolCall): string {
  const candidates = [input.command, input.file_path, input.pattern, input.path, input.url, input.description];
  return candidates.find((value) => typeof value === 'string') ?? '';
}

export function callTitle(mark: string, call: ToolCall, summary: string | undefined, width: number): string {
  const label = clipped(labelOf(call.name), width - 2);
  const detail = clipped(summary ?? guessSummary(call), width - visibleWidth(label) - 3);
  return `${mark} ${theme.bold(label)} ${detail}`;
}

/** The model is told that a command succeeded. The user can do without. */
export const withoutSuccessNote = (output: string): string => output.replace(/\[Exit code 0\.\]$/, '');

export function lastRows(output: string, count: number, width: number): string[] {
  const lines = output.trim() === '' ? [] : output.trimEnd().split('\n');
  return lines.slice(-count).map((line) => theme.dim(clipped(line, width)));
}

/** All that the user is asked to allow, with nothing cut or hidden. `asker` is the subagent, if one asks. */
export function requestLines(
  { call, summary, display }: ApprovalRequest,
  asker: string | undefined,
  width: number,
): string[] {
  if (display?.kind === 'questions') return [];
  const whole = (text: string): string[] => wrapped(revealed(text), width - 2);
  if (isConfirmation(call)) return indented(whole(summary.replace(/^(`{3,})text\n(.*)\n\1$/s, '$2')));
  const { directory } = call.input;
  const hasOwnSummary = labelOf(call.name) !== call.name && !DELEGATING.includes(call.name);
  const body = [
    ...(display?.kind === 'plan' ? [] : whole(hasOwnSummary ? summary : JSON.stringify(call.input, null, 2))),
    ...(call.name === SHELL && typeof directory === 'string' ? whole(t('In {{directory}}', { directory })) : []),
    ...(display ? displayLines(display, width - 2) : []),
  ];
  return [callTitle(theme.warning('?'), call, asker ? `← ${asker}` : '', width), ...indented(body)];
}

export interface Result {
  readonly lines: string[];
  /** Draws all that `lines` leaves out. */
  readonly unfold?: (width: number) => string[];
}

function resultBody(
  { call, status, output, display }: EventOf<'tool_finished'>,
  wasShown: boolean,
  width: number,
): Result {
  if (display !== undefined) {
    const lines = wasShown ? [] : displayLines(display, width);
    if (display.kind !== 'diff' || lines.length <= DIFF_ROWS) return { lines };
    const unfold = (room: number): string[] => displayLines(display, room);
    return { lines: [...lines.slice(0, DIFF_ROWS), moreLines(lines.length - DIFF_ROWS)], unfold };
  }
  const text = (call.name === SHELL ? withoutSuccessNote(output) : output).trimEnd();
  const unfold = (room: number): string[] => wrapped(text, room);
  if (status === 'ok' && QUIET.includes(call.name)) return { lines: [], unfold };
  if (call.name === SHELL && status === 'ok') {
    const hidden = text.split('\n').length - OUTPUT_ROWS;
    return { lines: [...(hidden > 0 ? [moreLines(hidden)] : []), ...lastRows(text, OUTPUT_ROWS, width)], unfold };
  }
  const rows = wrapped(text, width, status === 'failed' ? theme.error : theme.dim);
  const hidden = rows.length - OUTPUT_ROWS;
  return { lines: hidden > 1 ? [...rows.slice(0, OUTPUT_ROWS), moreLines(hidden)] : rows, unfold };
}

/** `wasShown`: an approval has just shown the call's diff. */
export function resultLines(
  event: EventOf<'tool_finished'>,
  summary: string | undefined,
  wasShown: boolean,
  width: number,
): Result {
  const { call, status, output } = event;
  const hasFailed =
    status === 'failed' ||
    (call.name === SHELL && /\[(Exit code [1-9]|Timed out|Ended by|Interrupted).*\]$/.test(output));
  const mark = status === 'denied' ? theme.warning('⊘') : hasFailed ? theme.error('✗') : theme.success('✓');
  const { lines, unfold } = resultBody(event, wasShown, width - 2);
  const isRepeated = call.name === 'exit_plan_mode' || call.name === 'ask_user_question';
  return { lines: [callTitle(mark, call, isRepeated ? '' : summary, width), ...indented(lines)], unfold };
}
