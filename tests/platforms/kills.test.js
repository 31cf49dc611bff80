import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { shDriver } from '../installers/sh-driver.js';
import { packaged } from '../support/builds.js';
import { readText, scratchFolder, sharedFolder } from '../support/files.js';
import { installedFromMirror, leftoversIn } from '../support/installs.js';
import { releaseFiles } from '../support/mirror.js';
import { run } from '../support/processes.js';

const OWN_GROUP = { detached: true };
/** `npm run test:soak` makes every kill. Other runs make a sample, which the seed of the property tests chooses. */
const IS_SOAK = process.env.QWEN_TEST_SOAK === '1';
const RANDOM_KILLS = IS_SOAK ? 50 : 8;
const STRIDE = IS_SOAK ? 1 : 6;
const [OFFSET] = fc.sample(fc.noBias(fc.nat(STRIDE - 1)), 1);

/** 1.0.1 is active, 1.0.0 will be pruned, and the mirror has 1.0.2. `restore` brings that state back. */
async function aboutToUpdate() {
  const { machine, mirror } = await installedFromMirror();
  await machine.exits(0, ['update']);
  mirror.files = await releaseFiles('1.0.2');
  const snapshot = join(scratchFolder(), 'home');
  // Links will do, since nothing changes a file in place.
  await run('cp', ['-al', machine.home, snapshot], { reject: true });
  const restore = () => {
    rmSync(machine.home, { recursive: true, maxRetries: 5 });
    return run('cp', ['-al', snapshot, machine.home], { reject: true });
  };
  const ways = {
    installer: (options) => machine.install(['--base-url', mirror.url], options),
    updater: (options) => machine.qwen(['update'], options),
  };
  return { machine, restore, ways };
}

async function expectSound(machine, moment) {
  const { stdout, all } = await machine.qwen(['doctor', '--json']);
  expect(stdout, `${moment}: ${all}`).toMatch(/"version": "1\.0\.[12]",\s+"ok": true/);
}

async function expectNextRunTidies(machine, attempt) {
  const { exitCode, all } = await attempt({});
  expect(exitCode, all).toBe(0);
  expect([await machine.version(), machine.kept(), leftoversIn(machine.home)]).toEqual([
    '1.0.2',
    ['1.0.1', '1.0.2'],
    [],
  ]);
}

/** Runs `attempt`, killed at its step number `step` if it has that many. `steps` names those that it began. */
async function runUntilStep(step, attempt) {
  const built = await sharedFolder('kill-at-step', (cwd) =>
    run('gcc', ['-shared', '-fPIC', '-o', 'kill.so', join(import.meta.dirname, 'support', 'kill-at-step.c')], {
      cwd,
      reject: true,
    }),
  );
  const STEP_LOG = join(scratchFolder(), 'steps');
  const { signal } = await attempt({
    ...OWN_GROUP,
    env: { LD_PRELOAD: join(built, 'kill.so'), STEP_LOG, KILL_AT: String(step) },
  });
  return { isKilled: signal !== undefined, steps: readText(STEP_LOG).trim().split(/\s*\n/) };
}

const stepsOf = async (attempt) => (await runUntilStep(1e6, attempt)).steps;

async function killedAtStep(step, attempt) {
  const { isKilled, steps } = await runUntilStep(step, attempt);
  return isKilled ? steps[step - 1] : undefined;
}

test.each(['installer', 'updater'])('the %s is killed at its steps', async (way) => {
  const { machine, restore, ways } = await aboutToUpdate();
  const steps = await stepsOf(ways[way]);
  // The version folder, the receipt, the pointer and the pruned version.
  expect(steps.filter((name) => name === 'rename')).toHaveLength(4);
  for (const [index, name] of steps.entries()) {
    if (name !== 'rename' && index % STRIDE !== OFFSET) continue;
    await restore();
    expect(await killedAtStep(index + 1, ways[way])).toBe(name);
    await expectSound(machine, `step ${index + 1}, ${name}`);
    if (name === 'rename') await expectNextRunTidies(machine, ways[way]);
  }
});

test('a first install that is killed leaves no command or a working one, and the next completes it', async () => {
  const machine = await shDriver().machine();
  const attempt = async (options) => machine.install(['--archive', await packaged()], options);
  let step = 1 + OFFSET;
  for (; await killedAtStep(step, attempt); step += STRIDE) {
    const { code, stdout } = await machine.qwen(['--version']);
    expect(code ?? stdout).toMatch(/^(ENOENT|1\.0\.0)$/);
    expect((await attempt({})).exitCode).toBe(0);
    expect([(await machine.qwen(['--version'])).stdout, leftoversIn(machine.home)]).toEqual(['1.0.0', []]);
    rmSync(join(machine.home, '.local'), { recursive: true });
  }
  expect(step).toBeGreaterThan(20);
});

test.each(['installer', 'updater'])('the %s is killed at seeded random moments', async (way) => {
  const { machine, restore, ways } = await aboutToUpdate();
  const startedAt = performance.now();
  await ways[way]({});
  const wholeMs = performance.now() - startedAt;
  for (const thousandths of fc.sample(fc.noBias(fc.nat(1000)), RANDOM_KILLS)) {
    await restore();
    const child = ways[way](OWN_GROUP);
    const isDue = await Promise.race([sleep((wholeMs * thousandths) / 1000, true), child.then(() => false)]);
    if (isDue && child.exitCode === null) process.kill(-child.pid, 'SIGKILL');
    await child;
    await expectSound(machine, `${thousandths / 10}% of the way`);
  }
  await expectNextRunTidies(machine, ways[way]);
});
