import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runScenarios } from '../installers/scenario-table.js';
import { readJson, scratchFolder, writeTree } from '../support/files.js';
import { startMirror, under } from '../support/mirror.js';
import { PS1_INSTALLER, powershellDriver, quoted, smallRelease } from './powershell-driver.js';

const driver = powershellDriver({ iex: true });
runScenarios(driver, { coreOnly: true });

const SCRIPT = readFileSync(PS1_INSTALLER);

/** A caller's own script, which has arguments and fussy settings, and saves its state around one command. */
const callerOf = (command) => `
  Set-StrictMode -Version Latest
  $PSDefaultParameterValues['Get-Command:Syntax'] = $true
  $run = $COMMAND = $words = 'mine'
  function Save-State($name) {
    $changing = '?', '^', '$', '_', 'args', 'input', 'name', 'changing', 'Error', 'LASTEXITCODE', 'StackTrace', 'PSItem'
    @(
      Get-Variable | Where-Object Name -notin $changing | ForEach-Object { "$($_.Name) = $($_.Value)" }
      Get-ChildItem function:, alias: | ForEach-Object Name
      Get-ChildItem env: | ForEach-Object { "$($_.Name) = $($_.Value)" }
    ) | ConvertTo-Json | Set-Content "$name.json"
  }
  Save-State before
  ${command}
  Save-State after
  "The shell lives, with code $LASTEXITCODE"`;

test.each([
  ['irm URL | iex', {}, /Installed qwen 1\.0\.0[\s\S]*lives, with code 0/],
  ['irm URL | iex', { QWEN_INSTALL_VERSION: '2.0.0' }, /^Error: .*not 2\.0\.0[\s\S]*lives, with code 1/m],
  ['& ([scriptblock]::Create((irm URL))) --version 1.0.0', {}, /Installed qwen 1\.0\.0[\s\S]*lives, with code 0/],
  ['& ([scriptblock]::Create((irm URL))) --mirror aliyun', {}, /Installed qwen 1\.0\.0[\s\S]*lives, with code 0/],
  [
    '& ([scriptblock]::Create((irm URL))) --system --method npm --registry http://me:secret@127.0.0.1:4',
    {},
    /^Error: Installing with npm needs[\s\S]*lives, with code 1/m,
  ],
  ['& ([scriptblock]::Create((irm URL))) -Mirror moon', {}, /^Error: --mirror must[\s\S]*lives, with code 1/m],
])('%s with %j leaves the shell running and as it was', async (command, env, printed) => {
  const machine = await driver.machine();
  const files = await smallRelease();
  const mirror = await startMirror({ ...files, ...under('latest', files), 'install.ps1': SCRIPT });
  writeTree(machine.home, { 'caller.ps1': callerOf(command.replace('URL', `${mirror.url}/install.ps1`)) });
  const { all } = await machine.powershell('./caller.ps1 --frobnicate', {
    env: {
      QWEN_INSTALL_BASE_URL: mirror.url,
      QWEN_INSTALL_ALIYUN_URL: mirror.url,
      NODE_OPTIONS: '--require ./missing.js',
      ...env,
    },
  });
  expect(all).toMatch(printed);
  expect(readJson(machine.home, 'before.json')).toContain('run = mine');
  expect(readJson(machine.home, 'after.json')).toEqual(readJson(machine.home, 'before.json'));
});

test("relative paths start at the shell's location, and brackets in them are not wildcards", async () => {
  const machine = await driver.machine();
  const folder = writeTree(join(scratchFolder(), 'usb [1]'), await smallRelease());
  const { exitCode, all } = await machine.powershell(
    `Set-Location -LiteralPath ${quoted(folder)}; & ${quoted(PS1_INSTALLER)} -Archive . -Source 1.10`,
    { env: { QWEN_INSTALL_ROOT: 'tools [x]' } },
  );
  expect(exitCode, all).toBe(0);
  expect((await machine.qwen(['--version'], { binDir: join(folder, 'tools [x]', 'bin') })).stdout).toBe('1.0.0');
  expect(readJson(machine.home, '.qwen', 'source.json')).toEqual({ source: '1.10' });
});

test('a script that lacks only its last characters does nothing', async () => {
  const machine = await driver.machine();
  const mirror = await startMirror({});
  const env = { QWEN_INSTALL_BASE_URL: mirror.url };
  for (const missing of [2, 8]) await machine.install([], { env, script: SCRIPT.subarray(0, -missing) });
  expect(mirror.requests).toEqual([]);
  await machine.install([], { env });
  expect(mirror.requests).not.toEqual([]);
});

test('under Constrained Language Mode it points to the .bat', async () => {
  const machine = await driver.machine();
  const { exitCode, all } = await machine.powershell(
    `$ExecutionContext.SessionState.LanguageMode = 'ConstrainedLanguage'
     Get-Content -Raw -LiteralPath ${quoted(PS1_INSTALLER)} | iex; exit 100 + $LASTEXITCODE`,
  );
  expect({ exitCode, all }).toEqual({ exitCode: 101, all: expect.stringMatching(/^Error: .*install-qwen\.bat\.$/) });
});
