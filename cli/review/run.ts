import { parseArgs } from 'node:util';
import { UserError } from '../base/errors.ts';
import { printLine } from '../base/text/terminal.ts';
import { stepCommand } from './prompts.ts';
import { loadState, projectRoot, type Review } from './state.ts';
import { build, checks } from './steps/checks.ts';
import { cleanUp, finish } from './steps/finish.ts';
import { fix, fixed } from './steps/fix.ts';
import { findings, report, verify } from './steps/judge.ts';
import { type PostOptions, post } from './steps/post.ts';
import { start } from './steps/start.ts';

const OPTIONS = {
  model: { type: 'string' },
  ids: { type: 'string' },
  approval: { type: 'string' },
  requested: { type: 'boolean' },
  again: { type: 'boolean' },
} as const;

interface Step {
  /** When it may run. */
  readonly due?: Review['due'];
  readonly run: (review: Review, options: PostOptions & { ids?: string }) => Promise<string[]>;
}

const STEPS = new Map<string, Step>([
  ['checks', { due: 'checks', run: checks }],
  ['build', { due: 'findings', run: build }],
  ['findings', { due: 'findings', run: findings }],
  ['verify', { due: 'verify', run: verify }],
  ['report', { due: 'report', run: report }],
  ['fix', { due: 'finish', run: fix }],
  ['fixed', { due: 'finish', run: (review, { ids }) => fixed(review, ids) }],
  ['post', { due: 'finish', run: post }],
  ['finish', { due: 'finish', run: finish }],
  ['clean-up', { run: cleanUp }],
]);

/** The paragraphs that a step prints. */
export async function stepOutput([name = '', ...args]: readonly string[]): Promise<string[]> {
  const step = STEPS.get(name);
  if (!step && name !== 'start') {
    throw new UserError(`Name a step of /review: start, ${[...STEPS.keys()].join(', ')}.`);
  }
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const root = await projectRoot();
  if (!step) return start(root, values.model, positionals);
  const review = await loadState(root, positionals[0]);
  if (!step.due || step.due === review.due) return step.run(review, values);
  return [`The ${name} step is not due, and nothing was done.`, `NEXT: Run: ${stepCommand(review, review.due)}`];
}

/** The steps of the bundled `/review` skill that need no judgement. Each one prints what the model does next. */
export async function runReviewStep(args: readonly string[]): Promise<void> {
  // A check runs in a process group of its own, which only an orderly exit ends.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => process.exit(130));
  printLine((await stepOutput(args)).filter(Boolean).join('\n\n'));
}
