import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { runInThisContext } from 'node:vm';
import { expect, test } from 'vitest';
import { asLoadableChunk } from '../../packaging/chunks.ts';
import { runAgent } from '../support/agent.js';
import { installedCommand } from '../support/builds.js';
import { scratchFolder } from '../support/files.js';

async function start(home, env) {
  const { stdout, stderr } = await runAgent({ home, env: { NODE_COMPILE_CACHE: undefined, ...env } });
  expect([stdout, stderr]).toEqual(['Done.', '']);
}

test("compiled code replaces another version's, is used again, and is made anew if damaged", async () => {
  const home = scratchFolder({ '.qwen/cache/compiled/0.9.0/stale': '' });
  await start(home);
  const folder = join(home, '.qwen/cache/compiled');
  expect(readdirSync(folder)).toEqual(['1.0.0']);
  const paths = readdirSync(join(folder, '1.0.0')).map((name) => join(folder, '1.0.0', name));
  const written = () => paths.map((path) => statSync(path).mtimeMs);

  writeFileSync(paths[0], '');
  writeFileSync(paths[1], readFileSync(paths[1]).fill(7, 100));
  const before = written();
  await start(home);
  expect(paths.filter((_, index) => written()[index] !== before[index])).toEqual(paths.slice(0, 2));
});

test('the bundle runs on a Node 20 that lacks what the loader prefers', async () => {
  const older = scratchFolder({ 'older.cjs': "delete process.getBuiltinModule; delete require('zlib').crc32;" });
  const entry = join(dirname(await installedCommand()), '../lib/qwen-code/lib/cli.js');
  const args = ['--require', join(older, 'older.cjs'), entry, '-p', 'Go'];
  expect(await runAgent({ command: process.execPath, args })).toMatchObject({ stdout: 'Done.', stderr: '' });
});

test('a start works where nothing can be kept, and keeps nothing when told not to', async () => {
  await start(scratchFolder({ '.qwen/cache': 'a file' }));
  const home = scratchFolder();
  await start(home, { NODE_DISABLE_COMPILE_CACHE: '1' });
  expect(readdirSync(join(home, '.qwen'))).not.toContain('cache');
});

test("an installed start does without Node's loader of ES modules", async () => {
  const probe = "process.once('exit', () => console.error(process.moduleLoadList.join('\\n')));";
  const entry = join(dirname(await installedCommand()), '../lib/qwen-code/lib/cli.js');
  const args = ['--require', join(scratchFolder({ 'probe.cjs': probe }), 'probe.cjs'), entry, '-p', 'Go'];
  const { stderr } = await runAgent({ command: process.execPath, args });
  expect(stderr).toContain('NativeModule http\n');
  expect(stderr).not.toContain('esm/module_job');
});

test("a chunk's exports stay live, and are read through one getter", async () => {
  const [module, source] = [{}, 'export let count = 0; export function add() { count++; }'];
  runInThisContext(await asLoadableChunk(source))(module);
  module.exports.add();
  expect([module.exports.count, module.exports.__esModule]).toEqual([1, true]);
  // esbuild's copy has the mark first.
  expect(Object.getOwnPropertyNames(module.exports)).toEqual(['add', 'count', '__esModule']);
});

// Later versions of V8 are left as they are.
test.runIf(Number.parseInt(process.versions.v8, 10) <= 12)(
  'the space for new objects stays small in a long run',
  async () => {
    // Objects that outlive a collection are what makes V8 grow it, to 32 MB.
    const probe = `process.once('exit', () => {
    const kept = [];
    for (let count = 0; count < 3e6; count++) kept[count % 1e5] = { count };
    const young = require('v8').getHeapSpaceStatistics().find((space) => space.space_name === 'new_space');
    console.error(young.space_size / 2 ** 20);
  });`;
    const folder = scratchFolder({ 'probe.cjs': probe });
    const entry = join(dirname(await installedCommand()), '../lib/qwen-code/lib/cli.js');
    const args = ['--require', join(folder, 'probe.cjs'), entry, '-p', 'Go'];
    const { stderr } = await runAgent({ command: process.execPath, args });
    expect(Number.parseFloat(stderr)).toBeLessThanOrEqual(16);
  },
);

// One careless import, such as a library's whole namespace, has doubled this before.
test('a headless start loads under 550 kB of code', async () => {
  const home = scratchFolder({ '.qwen/settings.json': { general: { vimMode: true } } });
  await start(home);
  const [version] = readdirSync(join(home, '.qwen/cache/compiled'));
  const chunks = join(dirname(await installedCommand()), '../lib/qwen-code/lib/chunks');
  const sizes = readdirSync(join(home, '.qwen/cache/compiled', version)).map(
    (name) => statSync(join(chunks, name.replace(/(?<=\.js).*/, ''))).size,
  );
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(550_000);
});
