// What the sandbox adds to one command, from a scripted model's reply to its next request.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { PROJECT_ROOT } from '../../packaging/project.ts';

const [COMMANDS, ROUNDS] = [100, 7];
const median = (values) => values.toSorted((one, other) => one - other)[values.length >> 1];

let times = [];
const model = createServer((request, response) => {
  request.resume().once('end', () => {
    const step = times.push(performance.now());
    const command = { name: 'run_shell_command', arguments: JSON.stringify({ command: `echo ${step}` }) };
    const delta =
      step > COMMANDS ? { content: 'Done.' } : { tool_calls: [{ index: 0, id: `call${step}`, function: command }] };
    const chunk = { choices: [{ index: 0, delta, finish_reason: step > COMMANDS ? 'stop' : 'tool_calls' }] };
    response
      .writeHead(200, { 'content-type': 'text/event-stream' })
      .end(`data: ${JSON.stringify(chunk)}\n\ndata: [DONE]\n\n`);
  });
});
await once(model.listen(0, '127.0.0.1'), 'listening');

const [home, cwd] = ['home', 'project'].map((name) => mkdtempSync(join(tmpdir(), `qwen-bench-${name}-`)));
await execa('git', ['init'], { cwd });
const env = { PATH: process.env.PATH, HOME: home, OPENAI_BASE_URL: `http://127.0.0.1:${model.address().port}/v1` };

async function timeOfStep(...flags) {
  times = [];
  const args = [join(PROJECT_ROOT, 'dist/cli.js'), '--yolo', ...flags, '-p', 'Go.'];
  await execa(process.execPath, args, { cwd, env, extendEnv: false, stdin: 'ignore' });
  return (times.at(-1) - times[0]) / COMMANDS;
}

const rounds = [];
for (let round = 0; round < ROUNDS; round++) rounds.push([await timeOfStep(), await timeOfStep('--sandbox')]);
const [plain, inside] = [0, 1].map((index) => median(rounds.map((pair) => pair[index])));
console.log(
  `A command takes ${plain.toFixed(1)} ms, and ${inside.toFixed(1)} ms in the sandbox: ${(inside - plain).toFixed(1)} ms more`,
);
model.close();
for (const folder of [home, cwd]) rmSync(folder, { recursive: true });
