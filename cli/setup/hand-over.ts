// The entry of lib/setup.js. Scripts and updaters of any age call it, so its arguments never change meaning, and
// one that it does not know is ignored. docs/formats.md lists them.

import { dirname, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import isOlder from 'semver/functions/lt.js';
import { build } from '../base/build.ts';
import { runMain } from '../base/console/run-main.ts';
import { bundleFolder } from '../base/files/paths.ts';
import { printLine } from '../base/text/terminal.ts';
import { splitLogin } from '../base/text/urls.ts';
import { commandPath } from './command-file.ts';
import { explainDiskError } from './disk-errors.ts';
import type { InstallOutcome } from './install.ts';
import { type InstallRequest, install } from './install.ts';
import { addToPath } from './path-edits.ts';
import { defaultPlaces, type Places } from './places.ts';
import { readPointer } from './pointer.ts';
import { type Origin, readReceipt, versionsFrom } from './receipt.ts';
import { inspectPath, pathLine } from './search-path.ts';
import { writeSourceLabel } from './source-label.ts';
import { fingerprintOf } from './trust.ts';
import { requireAllowedOrigin, requireAllowedVersion, requireSelfUpdate, updatePolicies } from './update-policy.ts';
import { isIntact, versionOfId } from './version-folders.ts';
import { parseWantedVersion } from './versions.ts';

/** On Windows the user's shell cannot be told, since a batch file runs in cmd whichever shell started it. */
function pathLines(binDir: string): string {
  const line = pathLine(binDir, process.env);
  return process.platform === 'win32' ? `in PowerShell:  ${line}\n  in cmd:         set "PATH=${binDir};%PATH%"` : line;
}

/** `addedTo` is where `--add-to-path` has named the command's folder. */
function headline({ version, previous = version, isChanged }: InstallOutcome, libDir: string, command: string): string {
  if (!isChanged) return `Nothing changed: ${command} ${version} is already installed in ${libDir}`;
  const downgrade = isOlder(version, previous, true) ? `. This is a downgrade from ${previous}.` : '';
  return `Installed ${command} ${version} in ${libDir}${downgrade}`;
}

function printClosingLines(
  outcome: InstallOutcome,
  { libDir, binDir }: Places,
  command: string,
  addedTo?: string,
): void {
  const { isOnPath, shadowedBy } = inspectPath(binDir, command, process.env);
  printLine(headline(outcome, libDir, command));
  if (values.quiet) return;
  printLine(`The command is ${commandPath(binDir, command)}`);
  if (addedTo !== undefined) printLine(`Its folder is now in ${addedTo}, which takes effect in a new terminal.`);
  if (shadowedBy !== undefined) printLine(`Another ${command} comes first on your PATH: ${shadowedBy}`);
  if (!isOnPath || shadowedBy !== undefined) {
    printLine(`To run it as "${command}", put its folder first on your PATH:\n  ${pathLines(binDir)}`);
  }
}

/** Not 0, because a runtime that has been emptied by damage exits with 0 too. */
const EXIT_ALREADY_INSTALLED = 10;

const { values } = parseArgs({ strict: false });

function option(name: string): string | undefined {
  const value = values[name];
  return typeof value === 'string' && value !== '' ? value : undefined;
}

/** Any user can read a process's arguments, so an address comes in one without its password, and whole in a variable. */
function address(name: string, variable: string): string | undefined {
  const [given, whole] = [option(name), process.env[variable]];
  return whole && splitLogin(whole).address === given ? whole : given;
}

function originFromOptions(): Origin {
  const [path, url, mirror] = [option('archive'), address('base-url', 'QWEN_INSTALL_BASE_URL'), option('mirror')];
  if (path !== undefined) return { kind: 'archive', path: resolve(path) };
  if (url !== undefined) return { kind: 'base-url', url };
  if (mirror !== 'auto' && mirror !== 'github' && mirror !== 'aliyun') return { kind: 'archive' };
  return {
    kind: 'mirror',
    mirror,
    githubRoot: address('github-root', 'QWEN_INSTALL_GITHUB_URL'),
    aliyunRoot: address('aliyun-root', 'QWEN_INSTALL_ALIYUN_URL'),
  };
}

function requestFromOptions(): InstallRequest {
  const usual = defaultPlaces(build.identity, process.env);
  return {
    folder: dirname(bundleFolder()),
    places: { libDir: resolve(option('lib-dir') ?? usual.libDir), binDir: resolve(option('bin-dir') ?? usual.binDir) },
    identity: build.identity,
    origin: originFromOptions(),
    archiveSha256: option('archive-sha256'),
    wantedVersion: parseWantedVersion(option('version')),
    verifiedBy: (['signature', 'checksum', 'nothing'] as const).find((each) => each === option('verified')),
    signer: option('signed-by'),
    channel: option('channel'),
  };
}

async function isAlreadyInstalled({ folder, places: { libDir }, archiveSha256 }: InstallRequest): Promise<boolean> {
  const [active] = versionsFrom(await readReceipt(libDir), await readPointer(libDir));
  return archiveSha256 !== undefined && active?.archiveSha256 === archiveSha256 && (await isIntact(folder));
}

/** A build's own policy does not bind its install, since installing another build is the way to replace it. */
async function checkPolicy({ places, origin, verifiedBy = 'unknown', signer }: InstallRequest): Promise<void> {
  const policies = await updatePolicies('system');
  if (policies.length === 0) return;
  const active = await readPointer(places.libDir);
  if (active !== undefined && versionOfId(active) !== build.version && values.system !== true)
    requireSelfUpdate(policies);
  requireAllowedOrigin(origin, policies);
  await requireAllowedVersion(
    build.version,
    { by: verifiedBy, key: signer && fingerprintOf(signer) },
    origin.kind !== 'archive',
    policies,
  );
}

/** Resolves to the exit code. */
async function handOver(): Promise<number> {
  const request = requestFromOptions();
  const onlyIfInstalled = values['if-installed'] === true;
  if (onlyIfInstalled && !(await isAlreadyInstalled(request))) return 0;
  if (!onlyIfInstalled) await checkPolicy(request);
  const outcome = await install(request);
  const source = option('source');
  if (source !== undefined) await writeSourceLabel(source);
  const edit =
    values['add-to-path'] === true
      ? await addToPath(request.places, build.identity, values.system === true)
      : undefined;
  const isChanged = outcome.isChanged || edit?.isNew === true;
  printClosingLines({ ...outcome, isChanged }, request.places, build.identity.command, edit?.place);
  return onlyIfInstalled ? EXIT_ALREADY_INSTALLED : 0;
}

// Node would report success if it ran out of work before the install had ended.
process.exitCode = 1;
void runMain(async () => {
  process.exitCode = await handOver().catch(explainDiskError);
});
