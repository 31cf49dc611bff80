import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SH_INSTALLER, TARGET } from '../support/builds.js';
import { scratchFolder } from '../support/files.js';
import { run } from '../support/processes.js';
import { systemTools, unixAccount } from './unix-account.js';

/** Drives `install-qwen.sh`. `shell` is a command line, and `tools` resolves to the folder that is the PATH. */
export function shDriver({
  name = 'sh',
  shell = ['sh'],
  piped = false,
  tools = systemTools,
  checksSignatures = true,
  sendsCredentials = true,
  speaksSocks = true,
} = {}) {
  async function machine() {
    const account = unixAccount(await tools());
    const [program, ...shellArgs] = shell;
    function install(args, { env, script = readFileSync(SH_INSTALLER), ...rest } = {}) {
      const options = { env: { ...account.env, ...env }, cwd: account.home, ...rest };
      if (piped) return run(program, [...shellArgs, '-s', '--', ...args], { ...options, input: script });
      return run(
        program,
        [...shellArgs, join(scratchFolder({ 'install.sh': script }), 'install.sh'), ...args],
        options,
      );
    }
    return { ...account, install };
  }
  return { name, script: 'install-qwen.sh', target: TARGET, checksSignatures, sendsCredentials, speaksSocks, machine };
}
