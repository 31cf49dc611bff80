import { basename } from 'node:path';
import { fenced } from '../../base/text/markdown.ts';
import { cutText } from '../../base/text/terminal.ts';
import type { NewFinding } from '../findings.ts';
import type { Review } from '../state.ts';
import type { CommandWords } from './project.ts';
import { type CheckResult, runTool } from './run.ts';

const SECONDS = 120;
const LONGEST_LINE = 300;

const BROKEN_MACHINE =
  /ENOTFOUND|EAI_AGAIN|ENOSPC|No space left on device|Could not resolve host|Could not transfer artifact|Temporary failure in name resolution|failed to download|JAVA_HOME|no default toolchain|could not choose a version/;
const MISSING_PACKAGE = /Cannot find (module|package) '[^./]/;

/** Above 200 lines, the first 50 and the last 100. */
function shortened(output: string): string {
  const lines = output.split('\n').map((line) => cutText(line, LONGEST_LINE));
  if (lines.length <= 200) return lines.join('\n');
  return [...lines.slice(0, 50), `[${lines.length - 150} lines left out]`, ...lines.slice(-100)].join('\n');
}

/** A fault of the code is a finding. A fault of the machine is only a note. */
export async function runBuildOrTest(
  review: Review,
  source: 'build' | 'test',
  command: CommandWords,
  seconds = SECONDS,
): Promise<CheckResult & { output: string }> {
  const outcome = await runTool(review, command, seconds);
  const { ending } = outcome;
  const name = [basename(command[0] ?? ''), ...command.slice(1)].join(' ');
  const output = shortened(outcome.output);
  const result = (text: string, ...findings: NewFinding[]): CheckResult & { output: string } => ({
    summary: `${name}: ${text}`,
    passed: ending === 'passed',
    findings,
    output,
  });
  if (ending === 'passed') return result('passed');
  if (ending === 'missing') return result('could not run, because a tool is not installed');
  const lacksPackages = review.installFailed && MISSING_PACKAGE.test(outcome.output);
  if (ending === 'failed' && (lacksPackages || BROKEN_MACHINE.test(outcome.output))) {
    return result('could not run, because of the environment and not the code');
  }
  const common = { kind: `${source}-failure`, places: [], sources: [source], confidence: 'high' } as const;
  if (ending === 'timed out') {
    const problem = `\`${name}\` did not end within ${seconds} s.`;
    return result('timed out', {
      ...common,
      severity: 'Suggestion',
      problem,
      impact: 'The change may hang, and is not known to work.',
      fix: 'Run it to its end, and look for a hang.',
    });
  }
  const problem = `\`${name}\` fails.\n${fenced(output.split('\n').slice(-20).join('\n'), 'text')}\n`;
  return result('failed', {
    ...common,
    severity: 'Critical',
    problem,
    impact: `The ${source === 'build' ? 'build is' : 'tests are'} broken.`,
    fix: 'Fix the failure that the output shows.',
  });
}
