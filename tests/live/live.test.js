// The installed command against a live model. Each check must hold whatever the model says.

import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { runTools } from '../support/agent.js';
import { installedCommand } from '../support/builds.js';
import { scratchFolder, writeTree } from '../support/files.js';
import { PATIENTLY, start } from '../support/processes.js';
import { call } from '../support/scripted-model.js';
import { serve } from '../support/servers.js';
import { startLlamaServer } from './llama-cpp.ts';
import { liveWeights } from './weights.ts';

const WINDOW = 4096;
const FILES = {
  'sum.js': 'export const sum = (a, b) => a - b;\n',
  'notes.txt': '说明: the build runs on Fridays. "Quoted", \\ and <tool_call> are only text.\n',
};

let command;
let server;

beforeAll(async () => {
  command = await installedCommand();
  server = await startLlamaServer(await liveWeights('small'), WINDOW);
});

afterAll(() => server?.stop());

/** Passes requests on to the server, and keeps each with the server's own figures for it. */
async function recordingProxy() {
  const exchanges = [];
  const url = await serve(async (request, response) => {
    const body = await text(request);
    const answer = await fetch(server.url + request.url, { method: request.method, body: body || undefined });
    const reply = await answer.text();
    if (body) {
      const timings = /"timings":(\{.*?\})/.exec(reply)?.[1];
      exchanges.push({ status: answer.status, reply, ...JSON.parse(body), ...JSON.parse(timings ?? '{}') });
    }
    response.writeHead(answer.status, { 'content-type': answer.headers.get('content-type') }).end(reply);
  });
  return { url, exchanges };
}

/** `qwen` runs in one project and home. Its `extra_body` steers the server, for that run. */
function projectOn(url, files = FILES) {
  const [project, home] = [scratchFolder(files), scratchFolder()];
  function qwen(args, extra_body) {
    const generationConfig = { samplingParams: { max_tokens: 64 }, extra_body };
    writeTree(home, { '.qwen/settings.json': { model: { generationConfig } } });
    // In this mode the model can edit the project, but its commands are refused.
    return start(command, ['--approval-mode', 'auto-edit', '-m', 'live', ...args], {
      cwd: project,
      env: { HOME: home, OPENAI_BASE_URL: `${url}/v1` },
    });
  }
  return { qwen, project, home };
}

test('a long session is accepted, resumes where it stopped, and is read from the prompt cache', async () => {
  const { url, exchanges } = await recordingProxy();
  const { qwen, project, home } = projectOn(url);
  // A scripted opening puts calls in every request, even if the live model makes none. It also shows the model how.
  const opening = [[call('list_directory', { path: '.' }), call('read_file', { file_path: 'absent.js' })]];
  await runTools(opening, { project, home, args: ['-p', 'List the folder, and read absent.js.'] });

  const prompts = [
    'Read sum.js.',
    'Which day does @notes.txt name?',
    'List the folder, and read notes.txt.',
    'Edit sum.js: change "a - b" to "a + b".',
    'Run the command "node --test".',
    'Read sum.js again.',
    'What does sum do?',
    'Say what you did.',
  ];
  for (const prompt of prompts) {
    const { exitCode, stdout, all } = await qwen([
      '--continue',
      '--max-session-turns',
      '2',
      '-o',
      'json',
      '-p',
      prompt,
    ]);
    expect(`${exitCode} ${JSON.parse(stdout).at(-1).subtype}`, all).toMatch(/^(0 success|53 error_max_turns)$/);
  }

  expect(exchanges.filter(({ status }) => status !== 200)).toEqual([]);
  const { messages } = exchanges.at(-1);
  const said = messages.filter(({ role }) => role === 'user').map(({ content }) => content);
  for (const prompt of prompts) expect(said.join('\n')).toContain(prompt);
  for (const [index, { cache_n }] of exchanges.slice(1).entries()) {
    const before = exchanges[index];
    // The template may join the last tokens of a prompt with what follows them.
    expect(cache_n, `step ${index + 2}`).toBeGreaterThanOrEqual(before.cache_n + before.prompt_n - 8);
  }
  const [listing, failure, ...liveResults] = messages.filter(({ role }) => role === 'tool');
  expect([listing.content, failure.content]).toEqual(['notes.txt\nsum.js', expect.stringContaining('does not exist')]);
  console.log(`The live model answered ${exchanges.length} requests, and made ${liveResults.length} tool calls.`);
});

test('a session that overflows the window is compacted, and goes on', async () => {
  const { url, exchanges } = await recordingProxy();
  const log = (name) => Array.from({ length: 60 }, (_, line) => `${name} job ${line} ended with code ${line * 7}`);
  const days = ['Monday', 'Tuesday', 'Wednesday', 'Thursday'];
  const { qwen } = projectOn(url, Object.fromEntries(days.map((day) => [`${day}.log`, log(day).join('\n')])));
  for (const [index, day] of days.entries()) {
    const args = [...(index ? ['--continue'] : []), '-p', `Describe @${day}.log in one line.`];
    const { exitCode, all } = await qwen(args, { tool_choice: 'none' });
    expect(exitCode, all).toBe(0);
    expect(exchanges.at(-1).status).toBe(200);
    expect(JSON.stringify(exchanges.at(-1).messages)).toContain(`${day} job 59 ended`);
  }
  const refusals = exchanges.filter(({ status }) => status !== 200).map(({ reply }) => JSON.parse(reply).error.type);
  expect(new Set(refusals)).toEqual(new Set(['exceed_context_size_error']));
});

test('Ctrl+C frees the server, and the session can be resumed', async () => {
  const ENDLESS = { tool_choice: 'none', ignore_eos: true, max_tokens: 2000 };
  const slot = async () => (await (await fetch(`${server.url}/slots`)).json())[0];
  const tokensWritten = ({ next_token }) => next_token?.[0].n_decoded ?? 0;
  const { qwen } = projectOn(server.url);
  const child = qwen(['-p', 'Tell a long story.'], ENDLESS);
  await vi.waitUntil(async () => {
    const state = await slot();
    return state.is_processing && tokensWritten(state) > 5;
  }, PATIENTLY);

  child.kill('SIGINT');
  expect((await child).exitCode).toBe(130);
  let written = 0;
  await vi.waitUntil(async () => {
    const state = await slot();
    written = Math.max(written, tokensWritten(state));
    return !state.is_processing;
  }, PATIENTLY);
  expect(written).toBeLessThan(ENDLESS.max_tokens / 2);

  const { exitCode, all } = await qwen(['--continue', '-p', 'Say hello.'], { tool_choice: 'none' });
  expect(exitCode, all).toBe(0);
});
