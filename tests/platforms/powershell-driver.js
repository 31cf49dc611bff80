import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { systemTools, unixAccount } from '../installers/unix-account.js';
import { identity, TARGET } from '../support/builds.js';
import { PROJECT_ROOT, scratchFolder, sharedFolder } from '../support/files.js';
import { filesIn } from '../support/mirror.js';
import { run } from '../support/processes.js';
import { packageAroundStandIns } from '../support/stand-in-runtime.js';
import { PREPARED } from './support/prepared.ts';

export const PWSH = join(PREPARED, 'powershell', 'bin', 'pwsh');
export const PWSH_ENV = {
  // PowerShell itself must contact nobody.
  POWERSHELL_TELEMETRY_OPTOUT: '1',
  POWERSHELL_UPDATECHECK: 'Off',
};
export const PS1_INSTALLER = join(PROJECT_ROOT, 'installers', 'install-qwen.ps1');

/** A PowerShell string literal. */
export const quoted = (text) => `'${text.replaceAll("'", "''")}'`;

/** The folder of a build that has only the setup commands, which is all that most checks of the script run. */
export const smallBuild = (version = '1.0.0') =>
  sharedFolder(`${version}-${TARGET}-stand-in`, (folder) =>
    packageAroundStandIns(folder, { version, identity }, TARGET),
  );
export const smallRelease = async (version) => filesIn(await smallBuild(version));

/**
 * Drives `install-qwen.ps1` under PowerShell 7: as a file, or with `iex` as text in a shell that must outlive it.
 * `before` is PowerShell that runs first in that shell. The machine also has `powershell(commands, { env })`.
 */
export function powershellDriver({ iex = false, before = '' } = {}) {
  async function machine() {
    const account = unixAccount(await systemTools());
    const pwsh = (args, { env, ...rest } = {}) =>
      run(PWSH, ['-NoProfile', '-NonInteractive', ...args], {
        env: { ...PWSH_ENV, ...account.env, ...env },
        cwd: account.home,
        ...rest,
      });
    const powershell = (commands, settings) => pwsh(['-Command', commands], settings);

    function install(args, { script = readFileSync(PS1_INSTALLER), ...settings } = {}) {
      const file = join(scratchFolder({ 'install.ps1': script }), 'install.ps1');
      if (!iex) return pwsh(['-File', file, ...args], settings);
      const text = `[IO.File]::ReadAllText(${quoted(file)})`;
      // iex takes no arguments, so they need the other documented form. Plain words go unquoted, as people type them.
      const words = args.map((word) => (/^[\w./-]+$/.test(word) ? word : quoted(word))).join(' ');
      const start = args.length === 0 ? `${text} | iex` : `& ([scriptblock]::Create(${text})) ${words}`;
      // A script that closed the shell, or set no code, shows as an exit code that no scenario expects.
      return powershell(`${before}\n$LASTEXITCODE = 7\n${start}\nexit 100 + $LASTEXITCODE`, settings).then(
        ({ exitCode, all }) => ({ exitCode: exitCode - 100, all }),
      );
    }
    return { ...account, install, powershell };
  }
  const name = iex ? 'PowerShell through iex' : 'PowerShell';
  return { name, script: 'install-qwen.ps1', target: TARGET, checksSignatures: true, machine, release: smallRelease };
}
