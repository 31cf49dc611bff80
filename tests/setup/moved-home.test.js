import { existsSync, readdirSync, renameSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packaged } from '../support/builds.js';
import { scratchFolder } from '../support/files.js';
import { installedWith } from '../support/installs.js';
import { demanding, releaseFiles, startMirror } from '../support/mirror.js';
import { run } from '../support/processes.js';

test('after the home has moved, the command starts, updates with its password, and uninstalls', async () => {
  const mirror = await startMirror(
    await releaseFiles('1.0.0'),
    demanding(() => `Basic ${btoa('me:secret')}`),
  );
  const args = ['--base-url', mirror.url.replace('//', '//me:secret@'), '--add-to-path'];
  const machine = await installedWith(args, { env: { SHELL: '/bin/sh' } });
  expect(statSync(join(machine.libDir, 'credentials.json')).mode & 0o077).toBe(0);
  const home = join(scratchFolder(), "it's new");
  renameSync(machine.home, home);
  const env = { ...machine.env, HOME: home };
  const inNewShell = async (line) => {
    const { exitCode, all } = await run('sh', ['-c', `. "$HOME/.profile" && ${line}`], { env });
    expect(exitCode, all).toBe(0);
    return all;
  };
  const link = join(scratchFolder(), 'link');
  symlinkSync(join(home, '.local/bin/qwen'), link);
  expect(await inNewShell(`qwen --version && '${link}' --version`)).toBe('1.0.0\n1.0.0');
  expect(await inNewShell('qwen doctor --json || true')).toMatch(/"check": "PATH",\s+"status": "ok"/);

  mirror.files = await releaseFiles('1.0.1');
  expect(await inNewShell('qwen update && qwen --version')).toMatch(/1\.0\.1$/);
  await inNewShell('qwen uninstall --yes');
  expect(readdirSync(home, { recursive: true }).sort()).toEqual(['.local', '.local/bin', '.local/lib']);
  expect(existsSync(machine.home)).toBe(false);
});

test('a repeated install changes nothing in a moved home either', async () => {
  const args = ['--archive', await packaged(), '--add-to-path'];
  const machine = await installedWith(args);
  const HOME = join(scratchFolder(), 'new');
  renameSync(machine.home, HOME);
  expect((await machine.install(args, { env: { HOME }, cwd: HOME })).all).toContain('Nothing changed');
});
