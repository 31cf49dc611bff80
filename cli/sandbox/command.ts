// `qwen sandbox`.

import { constants } from 'node:os';
import { onStopSignal } from '../base/console/stop-signal.ts';
import { UserError } from '../base/errors.ts';
import { printLine, printWarning } from '../base/text/terminal.ts';
import { Network } from '../host/network/network.ts';
import { exitOf } from '../host/runner/process-group.ts';
import type { Runner } from '../host/runner/runner.ts';
import type { Area, Boundary, Sandbox } from '../host/sandbox/boundary.ts';
import { loadConfiguration } from '../settings/configuration.ts';
import type { Flags } from '../settings/flags.ts';
import { deniedPaths } from './denied-files.ts';
import { openRunner } from './open-runner.ts';

function describe({ areas, network, allowedHosts }: Boundary, origin: string | undefined, pipes: string): string {
  const rows = (label: string, wanted: Area['access']): string[] =>
    areas.filter(({ path, access }) => access === wanted && path !== pipes).map(({ path }) => label.padEnd(12) + path);
  const hosts = network === 'closed' && allowedHosts.length > 0 ? `, except for ${allowedHosts.join(', ')}` : '';
  return [
    origin ? `The sandbox is on, because of ${origin}.` : 'The sandbox is off. With --sandbox, it would be this one.',
    ...rows('Writable', 'write'),
    ...rows('Private', 'temporary'),
    ...rows('Hidden', 'hidden'),
    ...rows('Read-only', 'read'),
    `${'Read-only'.padEnd(12)}everything else`,
    `${'Network'.padEnd(12)}${network}${hosts}`,
  ].join('\n');
}

async function runInside(words: readonly string[], runner: Runner): Promise<number> {
  const { child } = await runner.start(words, { isSandboxed: true, pipes: 'inherited' });
  // The command has a process group of its own, which the terminal's Ctrl+C does not reach.
  const stop = new AbortController();
  onStopSignal(() => stop.abort());
  const { code, signal } = await exitOf(child, { signal: stop.signal });
  return code ?? 128 + constants.signals[signal ?? 'SIGTERM'];
}

/** Resolves to the exit code. */
export async function runSandboxCommand(
  words: readonly string[],
  flags: Flags & { verify?: boolean },
): Promise<number> {
  if (flags.verify && words.length > 0) throw new UserError('--verify takes no command. Leave out one of the two.');
  const sources = { folder: process.cwd(), flags, env: process.env };
  const given = await loadConfiguration(sources);
  const configuration = given.sandbox
    ? given
    : await loadConfiguration({ ...sources, flags: { ...flags, sandbox: true } });
  for (const warning of configuration.warnings) printWarning(warning);
  if (flags.verify) return (await import('./verify.ts')).verifySandbox(configuration);
  const network = new Network(configuration.env);
  const runner = await openRunner(() => configuration, network);
  try {
    if (words.length > 0) return await runInside(words, runner);
    const boundary = (runner.sandbox as Sandbox).boundary();
    const denied = (await deniedPaths(configuration, runner)).map((path): Area => ({ path, access: 'hidden' }));
    printLine(
      describe({ ...boundary, areas: [...boundary.areas, ...denied] }, given.sandbox?.origin, runner.pipeFolder.path()),
    );
    return 0;
  } finally {
    await Promise.all([runner.close(), network.close()]);
  }
}
