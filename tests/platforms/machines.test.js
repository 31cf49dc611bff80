import { chownSync, copyFileSync, existsSync, lstatSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { archiveOf, assetsOf, packaged, SH_INSTALLER } from '../support/builds.js';
import { scratchFolder } from '../support/files.js';
import { leftoversIn } from '../support/installs.js';
import { releaseFiles, startMirror } from '../support/mirror.js';
import { run } from '../support/processes.js';
import { realTask } from '../support/real-task.js';
import { scriptedModel } from '../support/scripted-model.js';
import { privateNamespace } from './support/namespace.js';
import { busyboxTools } from './support/shells.js';

const NOBODY = 65_534;

/** An account inside a namespace. */
function accountIn(namespace, variables = {}) {
  const home = scratchFolder();
  const env = { HOME: home, ...variables };
  return {
    home,
    install: (...args) => namespace.run('sh', [SH_INSTALLER, ...args], { env }),
    qwen: (args, options) =>
      namespace.run(join(home, '.local/bin/qwen'), args, { ...options, env: { ...env, ...options?.env } }),
  };
}

test('with no Node and no network, it installs, and the agent repairs a real package', async () => {
  const offline = await privateNamespace({ offline: true });
  const { home, install, qwen } = accountIn(offline, { PATH: await busyboxTools() });
  const installed = await install('--archive', await archiveOf());
  expect(installed.exitCode, installed.all).toBe(0);

  const { project, steps, expectRepaired } = realTask(join(home, '.local/lib/qwen-code/node/bin/node'));
  const model = await scriptedModel([
    ...steps.slice(0, -1),
    { name: 'run_shell_command', input: { command: 'node -v' } },
    'Done.',
  ]);
  await offline.expose(model.url);
  const { exitCode, all } = await qwen(['--yolo', '-p', 'Repair gte.'], { cwd: project, env: model.env });
  expect(exitCode, all).toBe(0);
  expectRepaired(model.results());
  expect(model.results().at(-1)).toMatch(/node.* not found/);
});

test('with no network, the default mirrors fail with a cause, and not into npm', async () => {
  const { exitCode, all } = await accountIn(await privateNamespace({ offline: true })).install();
  expect(all).toMatch(
    /Warning: Cannot download https:\/\/github\.com.*\nError: Cannot download https:\/\/qwen-code-assets/,
  );
  expect(exitCode).toBe(1);
});

test('a noexec temp folder does no harm, and a noexec destination is named', async () => {
  const [namespace, TMPDIR] = [await privateNamespace(), scratchFolder()];
  await namespace.mount('-t', 'tmpfs', '-o', 'noexec', 'tmpfs', TMPDIR);
  const { install, qwen } = accountIn(namespace, { TMPDIR });
  await install('--archive', await packaged());
  await qwen(['update', '--archive', await packaged('1.0.1')]);
  expect((await qwen(['--version'])).stdout).toBe('1.0.1');
  const refused = await accountIn(namespace, { QWEN_INSTALL_ROOT: TMPDIR }).install('--archive', await packaged());
  expect(refused.all).toMatch(/Error: .*mounted noexec/);
});

test('wherever the disk fills, the error says so and qwen still starts', async () => {
  const namespace = await privateNamespace();
  const { home, install, qwen } = accountIn(namespace);
  await namespace.mount('-t', 'tmpfs', '-o', 'size=600m', 'tmpfs', home);
  await install('--archive', await packaged());
  const mirror = await startMirror(await releaseFiles('1.0.1'));
  const usedKib = async () => Number((await namespace.run('df', ['-k', '--output=used', home])).stdout.split('\n')[1]);
  const before = await usedKib();
  async function fillsAt(freeKib, attempt) {
    await namespace.mount('-o', `remount,size=${before + freeKib}k`, home);
    const { exitCode, all } = await attempt();
    expect(all, `${freeKib} KiB free`).toMatch(/Error: .*(disk is (not )?full|Free some space)/);
    expect([exitCode, (await qwen(['--version'])).stdout, await usedKib()]).toEqual([1, '1.0.0', before]);
  }
  for (const freeKib of [0, 20_000, 100_000, 250_000]) await fillsAt(freeKib, () => install('--base-url', mirror.url));
  // With room for the new files and nothing more, it is the receipt that does not fit.
  const update = () => qwen(['update', '--base-url', mirror.url]);
  for (const freeKib of [0, 500, 60_000]) await fillsAt(freeKib, update);
  const version = Number(
    (await namespace.run('du', ['-sk', join(home, '.local/lib/qwen-code/versions')])).stdout.split('\t')[0],
  );
  await namespace.mount('-o', `remount,size=${before + version}k`, home);
  expect((await update()).all).toMatch(/Error: .*disk is full/);
  expect((await qwen(['doctor'])).stdout).toMatch(/ok +install +qwen 1\.0\.0.*\nok +files/);

  await namespace.mount('-o', 'remount,size=600m', home);
  expect((await update()).exitCode).toBe(0);
  expect([(await qwen(['--version'])).stdout, leftoversIn(namespace.outside(home))]).toEqual(['1.0.1', []]);
});

test('a user without rights installs in their home, owns every file, and is told of a folder that is not theirs', async () => {
  const home = mkdtempSync(join(tmpdir(), 'qwen-user-'));
  onTestFinished(() => rmSync(home, { recursive: true }));
  chownSync(home, NOBODY, NOBODY);
  copyFileSync(await archiveOf(), join(home, assetsOf().archive));
  copyFileSync(SH_INSTALLER, join(home, 'install.sh'));
  const install = (env) =>
    run('sh', ['install.sh', '--archive', '.'], { cwd: home, uid: NOBODY, gid: NOBODY, env: { HOME: home, ...env } });
  expect((await install({ QWEN_INSTALL_ROOT: scratchFolder() })).all).toMatch(
    /Error: Cannot write in .*QWEN_INSTALL_ROOT/,
  );
  expect((await install({ QWEN_INSTALL_BIN_DIR: scratchFolder() })).all).toMatch(/Error: EACCES.*Check who owns/);
  expect(existsSync(join(home, '.local/lib/qwen-code'))).toBe(false);
  expect((await install()).exitCode).toBe(0);
  const paths = readdirSync(join(home, '.local'), { recursive: true });
  expect(new Set(paths.map((path) => lstatSync(join(home, '.local', path)).uid))).toEqual(new Set([NOBODY]));
});
