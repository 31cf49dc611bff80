import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT_ROOT, scratchFolder } from '../support/files.js';
import { run } from '../support/processes.js';

const SHELL = ['/bin/sh', '-c', 'echo ready; while read -r line; do eval "$line"; done'];
const STREAM = { type: 'echo one; read -r _', streaming: { intervalMs: 50, count: 50 } };
const scenarioFile = (value) => `const scenario: unknown = ${JSON.stringify(value)};\nexport default scenario;\n`;
const capture = (path, env) => run('npm', ['run', '-s', 'capture', '--', path], { cwd: PROJECT_ROOT, env });
const heightOf = (...path) => readFileSync(join(...path)).readUInt32BE(20);

test('a folder of scenarios gives numbered, named and full pictures, and a GIF', async () => {
  const folder = scratchFolder({
    'work/here.txt': '',
    'screenshots/about/09-01.png': 'from an earlier run',
    'a.ts': scenarioFile({ name: '/about', spawn: SHELL, flow: [{ type: 'echo one' }, { type: 'seq 200' }] }),
    'b.ts': scenarioFile([
      {
        name: 'keys',
        spawn: SHELL,
        terminal: { cwd: 'work', theme: 'monokai', chrome: false, cols: 40, rows: 10 },
        outputDir: 'out',
        flow: [{ type: 'touch abX' }, { key: 'Backspace' }, { key: ['Enter'] }, { capture: 'a.png', captureFull: 'b' }],
      },
      { name: 'stream', spawn: SHELL, flow: [{ ...STREAM, capture: 'end.png' }] },
    ]),
  });
  const { exitCode, all } = await capture(folder);
  expect(exitCode, all).toBe(0);

  const about = join(folder, 'screenshots/about');
  expect(readdirSync(about)).toEqual(['01-01.png', '01-02.png', '02-01.png', '02-02.png', 'full-flow.png']);
  expect(readFileSync(join(about, '01-01.png')).equals(readFileSync(join(about, '01-02.png')))).toBe(false);
  expect(heightOf(about, 'full-flow.png')).toBeGreaterThan(200 * 14);

  expect(readdirSync(join(folder, 'out/keys'))).toEqual(['01-01.png', '03-01.png', 'a.png', 'b.png', 'full-flow.png']);
  expect(readdirSync(join(folder, 'work'))).toEqual(['ab', 'here.txt']);

  const stream = join(folder, 'screenshots/stream');
  expect(readFileSync(join(stream, '01-streaming.gif'), 'latin1')).toMatch(/^GIF89a/);
  expect(readdirSync(stream)).toContain('end.png');
  // The screen has at most three states: before the line end is echoed, after it, and after the output.
  expect(readdirSync(stream).filter((name) => name.startsWith('01-streaming-')).length).toBeLessThanOrEqual(3);
});

test('the full picture reaches the first line while the cursor is above the last', async () => {
  const scenario = (name, first) => ({
    name,
    spawn: ['/bin/sh', '-c', `echo ${first}; seq 60; printf '\\033[3A'`],
    flow: [],
  });
  const folder = scratchFolder({
    'a.ts': scenarioFile([scenario('a', 'one'), scenario('b', 'one'), scenario('c', 'two')]),
  });
  await capture(folder);
  const [a, b, c] = ['a', 'b', 'c'].map((name) => readFileSync(join(folder, 'screenshots', name, 'full-flow.png')));
  expect([a.equals(b), a.equals(c)]).toEqual([true, false]);
});

test('streaming without ffmpeg warns, and saves the frames', async () => {
  const folder = scratchFolder({ 'a.ts': scenarioFile({ name: 'stream', spawn: SHELL, flow: [STREAM] }) });
  const bin = join(folder, 'bin');
  mkdirSync(bin);
  for (const name of readdirSync('/usr/bin'))
    if (name !== 'ffmpeg') symlinkSync(join('/usr/bin', name), join(bin, name));
  const { exitCode, all } = await run(
    process.execPath,
    ['--import', 'tsx', 'tests/capture/main.ts', join(folder, 'a.ts')],
    {
      cwd: PROJECT_ROOT,
      env: { PATH: bin },
    },
  );
  expect(exitCode, all).toBe(0);
  expect(all).toContain('ffmpeg is not installed');
  const names = readdirSync(join(folder, 'screenshots/stream'));
  expect(names).toEqual(expect.arrayContaining(['01-streaming-01.png', '01-02.png', 'full-flow.png']));
  expect(names).not.toContain('01-streaming.gif');
});

test.each([
  ['an unknown key', { name: 'a', spawn: SHELL, flow: [{ key: 'Return' }] }, {}, /ArrowUp.*\n.*flow\[0\]\.key/],
  ['a picture outside its folder', { name: 'a', spawn: SHELL, flow: [{ capture: '../a' }] }, {}, /without a folder/],
  ['a program that ends', { name: 'a', spawn: ['/bin/false'], flow: [{ type: 'x' }] }, {}, /code 1 before step 1/],
  ['no browser', { name: 'a', spawn: SHELL, flow: [] }, { QWEN_CAPTURE_BROWSER: '/missing' }, /Chromium cannot start/],
])('%s is reported', async (_, scenario, env, message) => {
  const { exitCode, stderr } = await capture(scratchFolder({ 'a.ts': scenarioFile(scenario) }), env);
  expect(stderr).toMatch(message);
  expect(exitCode).toBe(1);
});
