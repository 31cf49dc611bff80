import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packagedWithNode } from '../support/builds.js';
import { scratchFolder, writeTree } from '../support/files.js';
import { installedFromMirror } from '../support/installs.js';
import { filesIn } from '../support/mirror.js';
import { signedCut } from '../support/releases.js';
import { scriptedModel } from '../support/scripted-model.js';
import { startOnScreen } from '../support/terminal.js';

const ON = { '.qwen/settings.json': { general: { enableAutoUpdate: true } } };

test("only the user's own setting has a session update the copy, and only once a day", async () => {
  const { machine, mirror } = await installedFromMirror({ folder: await packagedWithNode() });
  mirror.files = filesIn(await signedCut());
  const model = await scriptedModel(['Hello.', 'Hello.', 'Hello.']);
  async function converse(project, wanted = 'Hello.') {
    const env = { HOME: machine.home, LANG: 'en_US.UTF-8', QWEN_DISABLE_AUTO_TITLE: '1', ...model.env };
    const terminal = startOnScreen(join(machine.binDir, 'qwen'), ['--trust', '-i', 'Hi.'], { cwd: project, env });
    await terminal.waitFor('Hello.');
    await terminal.waitFor(wanted);
    terminal.type('\x03\x03');
    await terminal.exited;
  }
  await converse(scratchFolder(ON));
  expect([mirror.requests, existsSync(join(machine.home, '.qwen/cache/update-check'))]).toEqual([[], false]);

  writeTree(machine.home, ON);
  await converse(scratchFolder(), 'Version 1.0.1 is installed for the next start.');
  expect(await machine.version()).toBe('1.0.1');
  const checkedAt = () => statSync(join(machine.home, '.qwen/cache/update-check')).mtimeMs;
  const before = checkedAt();
  await converse(scratchFolder());
  expect(checkedAt()).toBe(before);
});
