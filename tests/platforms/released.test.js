// A release that people have installed must be able to reach today's build with its own updater, and to come back.
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { shDriver } from '../installers/sh-driver.js';
import { runAgent } from '../support/agent.js';
import { assetsOf, packagedWithNode, TARGET } from '../support/builds.js';
import { PROJECT_ROOT, readJson, readText, sharedFolder, writeTree } from '../support/files.js';
import { leftoversIn } from '../support/installs.js';
import { demanding, filesIn, startMirror } from '../support/mirror.js';
import { realTask } from '../support/real-task.js';
import { call } from '../support/scripted-model.js';
import { PREPARED } from './support/prepared.ts';

const RELEASES = [{ commit: 'd9f32b9', version: '0.1.0' }];
/** Above every release, since an update never goes back unasked. */
const TODAY = '1.0.0';

const git = (args, options) => execa('git', args, { cwd: PROJECT_ROOT, ...options });

async function fullNameOf(commit) {
  const { failed, stdout } = await git(['rev-parse', '--verify', '--quiet', `${commit}^{commit}`], { reject: false });
  if (!failed) return stdout;
  throw new Error(
    `This test builds the release ${commit} from git history, which this checkout lacks. ` +
      'In a shallow clone, run "git fetch --unshallow".',
  );
}

async function sourceOf(commit) {
  return sharedFolder(`source-${commit}`, async (folder) => {
    await git(['archive', commit], { buffer: { stdout: false } }).pipe('tar', ['-x', '-C', folder]);
    const isSameLock = readText(folder, 'package-lock.json') === readText(PROJECT_ROOT, 'package-lock.json');
    if (isSameLock) symlinkSync(join(PROJECT_ROOT, 'node_modules'), join(folder, 'node_modules'));
    else await execa('npm', ['ci'], { cwd: folder });
  });
}

/** A folder with the release's `assets` and its own `install-qwen.sh`. A machine builds it once. */
async function built(shortCommit) {
  const commit = await fullNameOf(shortCommit);
  const kept = join(PREPARED, `release-${commit}-${TARGET}`);
  if (existsSync(kept)) return kept;
  const source = await sourceOf(commit);
  mkdirSync(PREPARED, { recursive: true });
  // Renamed once it is whole, so that a build which was cut short is never reused.
  const unfinished = mkdtempSync(`${kept}-unfinished-`);
  try {
    await execa('npm', ['run', '--silent', 'package:standalone', '--', '--out-dir', join(unfinished, 'assets')], {
      cwd: source,
      env: { SOURCE_DATE_EPOCH: (await git(['log', '-1', '--format=%ct', commit])).stdout },
    });
    copyFileSync(join(source, 'installers', 'install-qwen.sh'), join(unfinished, 'install-qwen.sh'));
    if (!existsSync(kept)) renameSync(unfinished, kept);
  } finally {
    rmSync(unfinished, { recursive: true, force: true });
  }
  return kept;
}

/** Each installs from the `old` assets, and updates to the `current` ones. */
const SOURCES = {
  async 'a mirror'(old, current) {
    const mirror = await startMirror(
      filesIn(old),
      demanding(() => `Basic ${btoa('me:secret')}`),
    );
    return {
      installArgs: ['--base-url', mirror.url.replace('//', '//me:secret@')],
      async update(qwen) {
        mirror.files = filesIn(current);
        mirror.requests.length = 0;
        // With no source named, it must follow its receipt.
        await qwen('update');
        const { archive, manifest, update } = assetsOf();
        const runtimeOf = (folder) =>
          Object.entries(readJson(folder, manifest).files).filter(([path]) => /^(node|lib\/ripgrep)\//.test(path));
        const isSameRuntime = isDeepStrictEqual(runtimeOf(old), runtimeOf(current));
        const payloads = mirror.fetched().filter((path) => [archive, update].includes(path));
        expect(payloads).toEqual([isSameRuntime ? update : archive]);
      },
    };
  },
  'an archive': (old, current) => ({
    installArgs: ['--archive', old],
    update: (qwen) => qwen('update', '--archive', current),
  }),
};

describe.each(RELEASES)('the release $commit', ({ commit, version }) => {
  test.each(Object.keys(SOURCES))('updates itself from %s, keeps its session, and rolls back', async (kind) => {
    const [release, current] = await Promise.all([built(commit), packagedWithNode(TODAY)]);
    const source = await SOURCES[kind](join(release, 'assets'), current);
    const machine = await shDriver().machine();
    const { home, binDir, libDir } = machine;
    const { project, steps, expectRepaired } = realTask();
    /** The account's variables close the public mirrors, in case a receipt is misread. */
    async function qwen(...args) {
      const { exitCode, all, stdout } = await machine.qwen(args, { cwd: project, env: machine.env });
      expect(exitCode, all).toBe(0);
      return stdout;
    }
    /** Resolves to the scripted model, with the conversation that it last got as `sent`. */
    async function converse(args, steps) {
      const command = join(binDir, 'qwen');
      const { exitCode, stderr, model } = await runAgent({ command, home, project, args: ['--yolo', ...args], steps });
      expect([exitCode, model.refusals], stderr).toEqual([0, []]);
      return { ...model, sent: JSON.stringify(model.requests.at(-1).body.messages.slice(1)) };
    }

    const profile = '# mine\n';
    writeTree(home, { '.bashrc': profile });
    const installed = await machine.install([...source.installArgs, '--add-to-path'], {
      script: readText(release, 'install-qwen.sh'),
      env: { SHELL: '/bin/bash' },
    });
    expect(installed.exitCode, installed.all).toBe(0);
    expect(await qwen('--version')).toBe(version);
    expect(readText(home, '.bashrc')).not.toBe(profile);
    await converse(['-p', 'Read the check.'], [call('read_file', { file_path: 'check.js' }), 'Said before.']);

    await source.update(qwen);
    expect(await qwen('--version')).toBe(TODAY);
    expect(readText(libDir, 'receipt.json')).not.toContain('secret');
    const resumed = await converse(['--continue', '-p', 'Repair gte.'], steps);
    expect(resumed.sent).toMatch(/Read the check\..*gte says.*Said before\..*Repair gte\./);
    expectRepaired(resumed.results().slice(1));

    expect(await qwen('rollback')).toContain(version);
    expect(await qwen('--version')).toBe(version);
    const { checks } = JSON.parse((await machine.qwen(['doctor', '--json'], { env: machine.env })).stdout);
    expect(checks.find(({ check }) => check === 'PATH').status).not.toBe('problem');
    const again = await converse(['-p', 'Check it.'], [steps[0], 'Checked.']);
    expect(again.results()).toEqual([expect.stringContaining('gte says true')]);

    // Today's build uninstalls, since it must undo what the release's receipt lists.
    await source.update(qwen);
    expect(await qwen('--version')).toBe(TODAY);
    await qwen('uninstall', '--yes');
    expect([libDir, join(binDir, 'qwen')].filter(existsSync)).toEqual([]);
    expect([readText(home, '.bashrc'), leftoversIn(home)]).toEqual([profile, []]);
    const saved = readdirSync(join(home, '.qwen', 'projects'), { recursive: true });
    expect(saved.filter((path) => path.endsWith('.jsonl'))).toHaveLength(2);
  });
});
