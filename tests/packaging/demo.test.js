import { readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { machineTarget } from '../../cli/setup/targets.ts';
import { pinnedPackage } from '../../packaging/downloads.ts';
import { copyOfCheckout } from '../support/checkout.js';
import { readText, scratchFolder } from '../support/files.js';
import { run } from '../support/processes.js';

test('npm start replays a repair, leaves the home folder alone, and ends with a command that installs', async () => {
  const [cwd, HOME] = [await copyOfCheckout(), scratchFolder()];
  await pinnedPackage('ripgrep', machineTarget());
  const QWEN_BUILD_CACHE = dirname(await pinnedPackage('node', machineTarget()));
  const env = { HOME, QWEN_BUILD_CACHE, npm_config_cache: scratchFolder(), npm_config_update_notifier: 'false' };
  const { exitCode, all, stdout } = await run('npm', ['start'], { cwd, env });
  expect(exitCode, all).toBe(0);
  expect(stdout).toMatch(/Before: the tests .* fail.*scripted conversation is replayed.*After: the tests pass/s);
  expect(readText(cwd, 'dist/demo/project/src/statistics.js')).toContain('a - b');
  expect(readdirSync(HOME)).toEqual([]);

  await run('sh', ['-c', stdout.split('\n').at(-1)], { env: { HOME }, reject: true });
  expect((await run(`${HOME}/.local/bin/qwen`, ['--version'])).stdout).toMatch(/^\d+\.\d+\.\d+/);
});
