// Concurrent tasks against a scripted model on loopback: is each answered once, in order, to the party that asked?
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { execa } from 'execa';
import { PROJECT_ROOT } from '../../packaging/project.ts';
import { EXT, httpClient, resultsOf, socketClient } from '../frontends/a2a/clients.js';
import { treeMib } from './agents/process-tree.js';
import { describeMachine, median } from './compare.js';

const [TASKS, WORDS, SOCKETS] = [100, 50, 5];
const wordOf = (party, index) => `${party}.${index} `;
const chunk = (choice) => `data: ${JSON.stringify({ choices: [{ index: 0, ...choice }] })}\n\n`;

// It answers nobody until every task has asked, and then gives each a word in turn.
const asked = [];
let allAskedAt;
const model = createServer(async (request, response) => {
  const [party] = /party-\d+/.exec(await text(request));
  response.writeHead(200, { 'content-type': 'text/event-stream' });
  if (asked.push({ party, response }) > TASKS) response.end(chunk({ delta: { content: '?' }, finish_reason: 'stop' }));
  if (asked.length !== TASKS) return;
  allAskedAt = performance.now();
  const waiting = [...asked];
  for (let index = 0; index < WORDS; index++) {
    for (const each of waiting) each.response.write(chunk({ delta: { content: wordOf(each.party, index) } }));
    await nextTurn();
  }
  for (const each of waiting) each.response.end(`${chunk({ delta: {}, finish_reason: 'stop' })}data: [DONE]\n\n`);
});
await once(model.listen(0, '127.0.0.1'), 'listening');

const [home, project] = ['home', 'project'].map((name) => mkdtempSync(join(tmpdir(), `qwen-bench-${name}-`)));
const env = { PATH: process.env.PATH, HOME: home, OPENAI_MODEL: 'scripted' };
const server = execa(process.execPath, [join(PROJECT_ROOT, 'dist', 'cli.js'), 'a2a', '--port', '0'], {
  cwd: project,
  extendEnv: false,
  env: { ...env, OPENAI_BASE_URL: `http://127.0.0.1:${model.address().port}/v1` },
  stderr: 'inherit',
  timeout: 120_000,
  reject: false,
});
const [url] = /http:\S+/.exec((await once(server.stdout, 'data'))[0]);
const sockets = await Promise.all(Array.from({ length: SOCKETS }, () => socketClient(url)));
const http = httpClient(url, { 'A2A-Version': '1.0' });
let socketFrames = 0;
for (const { socket } of sockets) socket.on('message', () => socketFrames++);

async function runTask(number) {
  const [party, isSocket] = [`party-${number}`, number % 2 === 1];
  const metadata = { [EXT]: { workspace_path: project } };
  const message = { messageId: party, role: 'ROLE_USER', parts: [{ text: party }], metadata };
  const client = isSocket ? sockets[number % SOCKETS] : http;
  const [{ task }, ...rest] = await resultsOf(client.ask('SendStreamingMessage', { message }));
  const updates = rest.map(({ statusUpdate }) => statusUpdate);
  const words = updates.flatMap(({ status }) => status.message?.parts[0].text ?? []);
  const completions = updates.filter(({ status }) => status.state === 'TASK_STATE_COMPLETED');
  return {
    ms: performance.now() - startedAt,
    // With the opening task and the completion frame.
    socketFrames: isSocket ? updates.length + 2 : 0,
    once: completions.length === 1 && asked.filter((each) => each.party === party).length === 1,
    inOrder: words.join('') === Array.from({ length: WORDS }, (_, index) => wordOf(party, index)).join(''),
    isOwn: updates.every(({ taskId }) => taskId === task.id) && words.every((word) => word.startsWith(`${party}.`)),
  };
}

const idleMib = await treeMib(server.pid);
const startedAt = performance.now();
const outcomes = await Promise.all(Array.from({ length: TASKS }, (_, number) => runTask(number)));
const busyMib = await treeMib(server.pid);
server.kill();
await server;
model.close();
for (const folder of [home, project]) rmSync(folder, { recursive: true });

const times = outcomes.map(({ ms }) => ms);
const counts = ['once', 'inOrder', 'isOwn'].map((check) => outcomes.filter((outcome) => outcome[check]).length);
const strays = socketFrames - outcomes.reduce((sum, outcome) => sum + outcome.socketFrames, 0);
console.log(`${describeMachine()}; load average ${loadavg()[0].toFixed(1)}
| Answered once | ${counts[0]} of ${TASKS} |
| Every word in order | ${counts[1]} of ${TASKS} |
| Only the party's own events | ${counts[2]} of ${TASKS} |
| WebSocket frames outside any stream | ${strays} |
| Until all tasks had reached the model | ${(allAskedAt - startedAt).toFixed(0)} ms |
| Until completion: median; last | ${median(times).toFixed(0)} ms; ${Math.max(...times).toFixed(0)} ms |
| Server memory: before; after | ${idleMib.toFixed(0)} MiB; ${busyMib.toFixed(0)} MiB |`);
if (strays !== 0 || counts.some((count) => count !== TASKS)) process.exitCode = 1;
