import { delimiter, join } from 'node:path';
import { oneLine } from '../../base/text/terminal.ts';
import type { NewFinding } from '../findings.ts';
import { type Outcome, runProgramIn } from '../programs.ts';
import { codeFolder, type Review, tempPath } from '../state.ts';
import { ciChecks, ciCommands, jcheckChecks } from './ci.ts';
import { changedFileNamed, parseDiagnostics } from './diagnostics.ts';
import { type Check, planChecks } from './plan.ts';
import { type CommandWords, Project } from './project.ts';

const MOST_LINES = 200;
const CHECK_SECONDS = { typecheck: 120, linter: 60 };

export interface CheckResult {
  readonly summary: string;
  readonly passed: boolean;
  readonly findings: readonly NewFinding[];
}

/** The project's own tools come first. The main project's serve a worktree whose install failed. */
export function runTool(review: Review, command: CommandWords, seconds: number): Promise<Outcome> {
  const tools = ['node_modules/.bin', process.platform === 'win32' ? '.venv/Scripts' : '.venv/bin'];
  const folders = [codeFolder(review), review.root].flatMap((folder) => tools.map((each) => join(folder, each)));
  const name = Object.keys(process.env).find((key) => key.toUpperCase() === 'PATH') ?? 'PATH';
  // `CI` keeps test runners out of their watch mode.
  return runProgramIn(codeFolder(review), command, seconds, {
    [name]: [...folders, process.env[name]].join(delimiter),
    CI: 'true',
  });
}

export async function checksFor(review: Review, files: readonly string[]): Promise<Check[]> {
  if (files.length === 0) return [];
  const planned = planChecks(new Project(codeFolder(review)), files, tempPath(review, 'tsbuildinfo'));
  return [...planned, ...ciChecks(await ciCommands(review), planned), ...(await jcheckChecks(review))];
}

export async function runCheck(
  review: Review,
  check: Check,
  files: readonly string[],
  seconds = CHECK_SECONDS[check.source],
): Promise<CheckResult> {
  const { ending, output } = await runTool(review, check.command, seconds);
  const note = (text: string): CheckResult => ({
    summary: `${check.name}: ${text}`,
    passed: ending === 'passed',
    findings: [],
  });
  if (ending === 'missing') return note('skipped, because it is not installed');
  if (ending === 'timed out') return note(`skipped, because it took over ${seconds} s`);
  const all = parseDiagnostics(output);
  if (ending === 'failed' && all.length === 0)
    return note(`failed without naming a line: ${oneLine(output.slice(-300), 300)}`);
  const ours = all.flatMap((each) => {
    const file = changedFileNamed(each.file, codeFolder(review), files);
    return file === undefined ? [] : [{ ...each, file }];
  });
  if (ours.length === 0) return note('nothing in the changed files');
  const errors = ours.filter(({ isError }) => isError);
  // Errors first, so that the cut cannot change the verdict.
  const findings = [...errors, ...ours.filter(({ isError }) => !isError)].slice(0, MOST_LINES).map(
    ({ file, line, isError, message, rule }): NewFinding => ({
      kind: rule ?? oneLine(message, 80),
      places: [{ file, line }],
      sources: [check.source],
      severity: isError ? 'Critical' : 'Nice to have',
      problem: oneLine(rule && !message.includes(rule) ? `${message} (${rule})` : message, 300),
      impact: `${check.name} reports ${isError ? 'an error' : 'a warning'}.`,
      fix: `Change the code so that ${check.name} accepts it.`,
      confidence: 'high',
    }),
  );
  const cut = ours.length > MOST_LINES ? `, of which ${MOST_LINES} are kept` : '';
  return { ...note(`errors ${errors.length}, warnings ${ours.length - errors.length}${cut}`), findings };
}
