import type { Network } from '../host/network/network.ts';
import { Runner } from '../host/runner/runner.ts';
import type { Configuration } from '../settings/configuration.ts';

/** The runner for a workspace's commands. It rejects if a sandbox is asked for and cannot be had. */
export async function openRunner(configuration: () => Configuration, network: Network): Promise<Runner> {
  const { shellEnv, secretVariables, sandbox } = configuration();
  const runner = new Runner(shellEnv, secretVariables);
  if (sandbox === undefined) return runner;
  try {
    await (await import('./start-sandbox.ts')).startSandbox(sandbox, configuration, runner, network);
    return runner;
  } catch (error) {
    await runner.close();
    throw error;
  }
}
