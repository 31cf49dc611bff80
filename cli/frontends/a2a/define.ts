import { type Command, InvalidArgumentError } from 'commander';

export interface A2aFlags {
  readonly port: number;
  readonly hostname: string;
  readonly token?: string;
  readonly maxFinishedTasks: number;
  readonly maxIdleSessions: number;
}

function wholeNumber(least: number, most = 1_000_000): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

/** Adds `a2a`, whose code is loaded only when it runs. */
export function defineA2aCommand(program: Command): void {
  program
    .command('a2a')
    .description('offer the agent over the Agent2Agent protocol')
    .option('--port <port>', '0 picks a free one', wholeNumber(0, 65_535), 41_242)
    .option('--hostname <address>', 'any but loopback needs a token', '127.0.0.1')
    .option('--token <token>', 'the bearer token; default: QWEN_SERVER_TOKEN')
    .option('--max-finished-tasks <count>', 'older ones are forgotten', wholeNumber(1), 1000)
    .option('--max-idle-sessions <count>', 'older ones are closed until they are needed', wholeNumber(0), 32)
    .action(async (flags: A2aFlags) => (await import('./run.ts')).runA2a(flags));
}
