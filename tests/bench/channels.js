// 1,000 messages from 50 senders, through the installed command, the mock channel and a scripted model. Linux only.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { loadavg } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { startMockServer } from '../../docs/examples/channel-mock/server.js';
import { PROJECT_ROOT } from '../../packaging/project.ts';
import { scriptedOpenAi } from '../support/scripted-openai.js';
import { replyOf } from '../support/scripted-steps.js';
import { installOurs, scratchForRun } from './agents/prepare.js';
import { treeMib } from './agents/process-tree.js';
import { describeMachine } from './compare.js';

const [SENDERS, EACH] = [50, 20];
const senders = Array.from({ length: SENDERS }, (_, index) => `sender-${index}`);
const messagesOf = (sender) => Array.from({ length: EACH }, (_, index) => `${sender}:${index}`);

// The model repeats every prompt of its session, so a reply shows what reached that session, and in what order.
const speaker = scriptedOpenAi();
let modelCalls = 0;
const model = createServer(async (request, response) => {
  const prompts = (await json(request)).messages.flatMap(({ role, content }) => (role === 'user' ? content : []));
  modelCalls++;
  response.writeHead(200, { 'content-type': 'text/event-stream' });
  response.end(speaker.events(replyOf(prompts.join(' '))).join(''));
});
await once(model.listen(0, '127.0.0.1'), 'listening');

const [HOME, cwd, chat] = [scratchForRun(), scratchForRun(), await startMockServer()];
const command = await installOurs(HOME);
mkdirSync(join(HOME, '.qwen'), { recursive: true });
cpSync(join(PROJECT_ROOT, 'docs/examples/channel-mock'), join(HOME, '.qwen/extensions/channel-mock'), {
  recursive: true,
});
const channels = { chat: { type: 'mock-plugin', serverWsUrl: chat.wsUrl, allowedUsers: senders } };
writeFileSync(join(HOME, '.qwen/settings.json'), JSON.stringify({ channels }));
const baseUrl = `http://127.0.0.1:${model.address().port}/v1`;
const env = { HOME, PATH: process.env.PATH, ...speaker.env({ baseUrl, apiKey: 'unused', model: 'scripted' }) };
const service = execa(command, ['channel', 'start'], { cwd, env, extendEnv: false, stderr: 'inherit' });
await new Promise((resolve) => service.stdout.on('data', (data) => data.includes('Press Ctrl+C') && resolve()));

const idleMib = treeMib(service.pid);
const startedAt = performance.now();
for (let index = 0; index < EACH; index++) {
  for (const senderId of senders) chat.post({ senderId, chatId: senderId, text: messagesOf(senderId)[index] });
}
let peakMib = idleMib;
while (chat.replies.length < SENDERS * EACH && performance.now() - startedAt < 300_000) {
  await sleep(100);
  peakMib = Math.max(peakMib, treeMib(service.pid));
}
const seconds = (performance.now() - startedAt) / 1000;
// Stopping first gives a repeated reply time to show.
await execa(command, ['channel', 'stop'], { env, extendEnv: false });
await service;
chat.close();
model.close();

assert.deepEqual([chat.replies.length, modelCalls], [SENDERS * EACH, SENDERS * EACH]);
for (const sender of senders) {
  assert.deepEqual(
    chat.replies.flatMap(({ chatId, text }) => (chatId === sender ? text : [])),
    messagesOf(sender).map((_, index, all) => all.slice(0, index + 1).join(' ')),
  );
}
console.log(`${chat.replies.length} messages from ${SENDERS} senders: each answered once, in order, to its sender`);
console.log(`${seconds.toFixed(1)} s, ${(chat.replies.length / seconds).toFixed(0)} messages a second`);
console.log(`Service and agent: ${idleMib.toFixed(0)} MiB idle, ${peakMib.toFixed(0)} MiB at the peak`);
console.log(`On ${describeMachine()}, with a load average of ${loadavg()[0].toFixed(1)}`);
