import { execa } from 'execa';
import { UserError } from '../cli/base/errors.ts';

/** Runs the user's npm, with their registry, proxy and credentials. Resolves to what it printed. */
export async function runNpm(
  args: readonly string[],
  cwd: string,
  advice: string,
  env: NodeJS.ProcessEnv = {},
): Promise<string> {
  const result = await execa('npm', [...args, '--loglevel=error', '--logs-max=0', '--no-update-notifier'], {
    cwd,
    env,
    reject: false,
  });
  if (!result.failed) return result.stdout;
  const said = result.stderr.split('\n').slice(0, 4).join('\n') || result.shortMessage;
  throw new UserError(`"npm ${args.slice(0, 2).join(' ')}" failed. ${advice}\n${said}`);
}
