// What the published Qwen Code 0.24.4 stores, this agent opens. The original runs in a network of loopback alone.
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { runAgent } from '../support/agent.js';
import { installedCommand } from '../support/builds.js';
import { scratchFolder, writeTree } from '../support/files.js';
import { run } from '../support/processes.js';
import { call, scriptedModel } from '../support/scripted-model.js';
import { privateNamespace } from './support/namespace.js';
import { PREPARED } from './support/prepared.ts';

/** The original needs Node 22, which our archive has. */
async function originalIn(network, cwd, env) {
  const node = join(dirname(await installedCommand()), '../lib/qwen-code/node/bin/node');
  const program = join(PREPARED, 'qwen-code/node_modules/.bin/qwen');
  return (args, input) => network.run(node, [program, ...args], { cwd, env, input, reject: true });
}

test('its session is listed, and resumes with its calls and results', async () => {
  const [home, project] = [scratchFolder(), scratchFolder({ 'a.txt': 'alpha\n' })];
  const reads = ['a.txt', 'absent.txt'].map((name) => call('read_file', { file_path: join(project, name) }));
  // It makes further requests of its own after the answer.
  const model = await scriptedModel([{ reasoning: 'Look first.', calls: reads }, ...Array(9).fill('It says alpha.')]);
  const network = await privateNamespace({ offline: true });
  await network.expose(model.url);
  const original = await originalIn(network, project, { HOME: home, ...model.env });
  await original(['--yolo', '-p', 'What is in a.txt?']);

  const listed = await runAgent({ home, project, args: ['sessions', 'list'] });
  expect(listed.stdout).toContain('What is in a.txt?');
  const resumed = await runAgent({ home, project, args: ['--continue', '-p', 'And now?'] });
  expect([resumed.exitCode, resumed.stderr, resumed.model.refusals]).toEqual([0, '', []]);
  expect(resumed.model.requests[0].body.messages.slice(1)).toMatchObject([
    { role: 'user', content: 'What is in a.txt?' },
    { role: 'assistant', tool_calls: reads.map(({ name }) => ({ function: { name } })) },
    { role: 'tool', content: expect.stringContaining('alpha') },
    { role: 'tool', content: expect.stringContaining('absent.txt') },
    { role: 'assistant', content: 'It says alpha.' },
    { role: 'user', content: expect.stringContaining('And now?') },
  ]);
});

test('its extensions keep their source, settings and scopes, and can be updated', async () => {
  const manifest = (name, more) => ({ [`${name}/qwen-extension.json`]: { name, version: '1.0.0', ...more } });
  const settings = [{ name: 'Region', description: 'Where it runs', envVar: 'REGION' }];
  const top = scratchFolder({ ...manifest('copied', { settings }), ...manifest('linked'), ...manifest('off') });
  const [env, here, elsewhere] = [{ HOME: scratchFolder() }, scratchFolder(), scratchFolder()];
  const original = await originalIn(await privateNamespace({ offline: true }), here, env);
  await original(['extensions', 'install', join(top, 'copied'), '--consent'], 'eu\n');
  await original(['extensions', 'install', join(top, 'off'), '--consent']);
  await original(['extensions', 'link', join(top, 'linked')], 'y\n');
  await original(['extensions', 'disable', 'copied', '--scope', 'workspace']);
  await original(['extensions', 'disable', 'off']);

  const ours = async (cwd, ...args) => (await run(await installedCommand(), ['extensions', ...args], { cwd, env })).all;
  const states = async (cwd) => (await ours(cwd, 'list')).match(/^\S.*/gm);
  expect(await states(here)).toEqual(['copied 1.0.0 (disabled)', 'linked 1.0.0 (enabled)', 'off 1.0.0 (disabled)']);
  writeTree(top, {
    ...manifest('copied', { settings, version: '2.0.0' }),
    ...manifest('linked', { version: '3.0.0' }),
  });
  await ours(here, 'update', 'copied');
  expect(await states(elsewhere)).toEqual(['copied 2.0.0 (enabled)', 'linked 3.0.0 (enabled)', 'off 1.0.0 (disabled)']);
  expect(await ours(elsewhere, 'list')).toContain('REGION is "eu"');
});
