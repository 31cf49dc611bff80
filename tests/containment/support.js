import { chmodSync, cpSync, existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { installedCommand } from '../support/builds.js';
import { readText, scratchFolder, writeTree } from '../support/files.js';

/** A copy of the installed command that has `policy` as its build's own. The machine's needs root: see the platform tests. */
export async function commandWithPolicy(policy) {
  const installed = await installedCommand();
  const versions = join(dirname(installed), '../lib/qwen-code/versions');
  const version = existsSync(versions) ? join(versions, readdirSync(versions)[0]) : undefined;
  const node = version ? join(version, 'node/bin/node') : process.execPath;
  const folder = scratchFolder({ 'package.json': { type: version ? 'commonjs' : 'module' } });
  const isNeeded = (path) => !/\/(ripgrep|standalone|release)$|\.vsix$/.test(path);
  cpSync(version ? join(version, 'lib') : dirname(installed), join(folder, 'lib'), {
    recursive: true,
    filter: isNeeded,
  });
  writeTree(folder, {
    'lib/site/policy.json': policy,
    qwen: `#!/bin/sh\nexec "${node}" "${folder}/lib/cli.js" "$@"\n`,
  });
  chmodSync(join(folder, 'qwen'), 0o755);
  return { command: join(folder, 'qwen'), path: join(folder, 'lib/site/policy.json') };
}

export const recordsIn = (...path) =>
  readText(...path)
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
export const hookOn = (event, command) => ({ [event]: [{ hooks: [{ type: 'command', command }] }] });
export const answering = (hookSpecificOutput) => `echo '${JSON.stringify({ hookSpecificOutput })}'`;
