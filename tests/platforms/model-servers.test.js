// The manual's recipes on real servers, with their own templates, call parsers and errors. The weights are a script.

import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { installedCommand } from '../support/builds.js';
import { scratchFolder } from '../support/files.js';
import { PATIENTLY, start } from '../support/processes.js';
import { privateNamespace } from './support/namespace.js';
import { PREPARED } from './support/prepared.ts';
import { scriptedWeights } from './support/scripted-weights.js';

const OLLAMA = join(PREPARED, 'ollama/bin/ollama');
const LONG_PROMPT = 'word '.repeat(12_000);
const SCRIPT = {
  call: [
    '<tool_call>',
    '\n<function=read_file>\n<parameter=file_path>\n',
    'notes',
    '.txt\n</parameter>\n<parameter=limit>\n1\n</parameter>\n</function>\n',
    '</tool_call>',
  ],
  answer: ['Scripted', '：读完了'],
};

/** Runs a server on its usual port, in a network of loopback alone. */
async function startServer(port, command, variables) {
  const network = await privateNamespace({ offline: true });
  // OpenMP leaves a file here under its process id, which would stop the next run's server.
  await network.mount('-t', 'tmpfs', 'none', '/dev/shm');
  const cwd = scratchFolder({ 'model.gguf': scriptedWeights(SCRIPT), 'notes.txt': 'first line\nsecond line\n' });
  const env = { HOME: scratchFolder(), ...variables };
  const url = `http://localhost:${port}`;
  const [enter, ...words] = [...network.enter, `--wdns=${cwd}`, ...command];
  // Ended alone, Ollama would leave its runner behind.
  const server = start('unshare', ['--pid', '--kill-child', enter, ...words], { env });
  await Promise.race([
    server.then(({ all }) => Promise.reject(new Error(`${command[0]} ended: ${all}`))),
    vi.waitUntil(async () => (await network.run('curl', ['-f', `${url}/v1/models`])).exitCode === 0, PATIENTLY),
  ]);
  const inside = (program, args, options) => network.run(program, args, { cwd, env, ...options });
  const settings = { OPENAI_BASE_URL: `${url}/v1`, ANTHROPIC_BASE_URL: url, HOME: env.HOME };
  const qwen = async (args, input) => inside(await installedCommand(), args, { env: settings, input });
  return { inside, qwen };
}

async function expectOneCallAndAnAnswer(qwen, model) {
  for (const protocol of ['openai', 'anthropic']) {
    const { stdout, stderr } = await qwen(['--auth-type', protocol, '-m', model, '-o', 'json', '-p', 'Read it.']);
    expect(stderr).toBe('');
    expect(JSON.parse(stdout).flatMap(({ message }) => message?.content ?? [])).toMatchObject([
      { name: 'read_file', input: { file_path: 'notes.txt', limit: 1 } },
      { is_error: false, content: expect.stringMatching(/^first line\n\[/) },
      { text: 'Scripted：读完了' },
    ]);
  }
}

async function startOllama(contextLength) {
  const server = await startServer(11434, [OLLAMA, 'serve'], { OLLAMA_CONTEXT_LENGTH: contextLength });
  for (const [name, lines] of Object.entries({ coder: 'RENDERER qwen3-coder\nPARSER qwen3-coder', toolless: '' })) {
    await server.inside('tee', ['Modelfile'], { input: `FROM ./model.gguf\nPARAMETER num_thread 1\n${lines}\n` });
    await server.inside(OLLAMA, ['create', name], { reject: true });
  }
  return server;
}

test('llama.cpp takes every tool, runs a call, and refuses a prompt past its window', async () => {
  const template = join(import.meta.dirname, 'support/chat-template.jinja');
  const recipe = [join(PREPARED, 'llama.cpp/bin/llama-server'), '-m', 'model.gguf', '--jinja', '-c', '32768'];
  const { qwen } = await startServer(8080, [...recipe, '--threads', '1', '--chat-template-file', template]);
  await expectOneCallAndAnAnswer(qwen, 'any');
  expect(await qwen(['-m', 'any'], LONG_PROMPT)).toMatchObject({
    exitCode: 1,
    stderr: expect.stringMatching(/too long.*32768 tokens.*larger context window/),
  });
});

test('Ollama runs a call, and a model that is missing or has no tools is named', async () => {
  const { qwen } = await startOllama('32768');
  await expectOneCallAndAnAnswer(qwen, 'coder');
  expect((await qwen(['-m', 'absent', '-p', 'Hi'])).stderr).toMatch(/not found\. Check .*"absent"/);
  expect((await qwen(['-m', 'toolless', '-p', 'Hi'])).stderr).toMatch(/Check .*"toolless".* supports tools/);
});

test('a prompt that Ollama cuts in silence gets a warning', async () => {
  const { qwen } = await startOllama('2048');
  expect((await qwen(['-m', 'coder'], LONG_PROMPT)).stderr).toMatch(/read 2048 tokens.*OLLAMA_CONTEXT_LENGTH/);
});
