import { json } from 'node:stream/consumers';
import { serve } from './servers.js';

export const call = (name, input) => ({ name, input });

/** What a real Chat Completions server would refuse this request for. */
function objection({ messages }) {
  if (messages.slice(1).some(({ role }) => role === 'system' || role === 'developer')) {
    return 'System message must be at the beginning.';
  }
  const open = new Set();
  const used = new Set();
  for (const message of messages) {
    if (message.role === 'tool') {
      if (!open.delete(message.tool_call_id)) return 'A tool message answers no call.';
      continue;
    }
    if (open.size > 0) break;
    for (const { id, function: called } of message.tool_calls ?? []) {
      if (!id || used.has(id)) return 'Tool call ids must be unique.';
      if (!/^\s*\{.*\}\s*$/s.test(called.arguments)) return 'Arguments must be a JSON object.';
      used.add(id);
      open.add(id);
    }
  }
  return open.size > 0 ? 'A tool call has no result.' : undefined;
}

function chunksOf({ text = '', reasoning = '', calls = [] }) {
  const halves = (whole) => [whole.slice(0, whole.length / 2), whole.slice(whole.length / 2)].filter(Boolean);
  const deltas = [
    ...halves(reasoning).map((part) => ({ reasoning_content: part })),
    ...halves(text).map((part) => ({ content: part })),
    ...calls.flatMap(({ name, input }, index) => [
      { tool_calls: [{ index, id: `call_${index}`, type: 'function', function: { name, arguments: '' } }] },
      ...halves(typeof input === 'string' ? input : JSON.stringify(input)).map((part) => ({
        tool_calls: [{ index, function: { arguments: part } }],
      })),
    ]),
  ];
  return [
    ...deltas.map((delta) => ({ choices: [{ index: 0, delta }] })),
    { choices: [{ index: 0, delta: {}, finish_reason: calls.length > 0 ? 'tool_calls' : 'stop' }] },
  ];
}

export function sendError(response, status, message, headers = {}) {
  response.writeHead(status, { 'content-type': 'application/json', ...headers });
  response.end(JSON.stringify({ error: { message } }));
}

/** A step may be text, one call, a list of calls, or `{ text, reasoning, calls }`. */
function replyOf(step) {
  if (typeof step === 'string') return { text: step };
  if (Array.isArray(step)) return { calls: step };
  return 'name' in step ? { calls: [step] } : step;
}

/**
 * A scripted model over HTTP, which takes one step for each request. A step that is a function gets
 * `{ body, request, response }`, and returns a step or writes the response itself.
 */
export async function scriptedModel(steps) {
  const requests = [];
  const waiting = [...steps];
  const url = await serve(async (request, response) => {
    const body = await json(request);
    requests.push({ body, headers: request.headers, url: request.url });
    const refusal = objection(body) ?? (waiting.length === 0 ? 'The script has no more steps.' : undefined);
    if (refusal !== undefined) return sendError(response, 400, refusal);
    const next = waiting.shift();
    const step = typeof next === 'function' ? await next({ body, request, response }) : next;
    if (step === undefined || response.headersSent) return;
    response.writeHead(200, { 'content-type': 'text/event-stream' });
    for (const chunk of chunksOf(replyOf(step))) response.write(`data: ${JSON.stringify(chunk)}\n\n`);
    response.end('data: [DONE]\n\n');
  });
  return {
    url: `${url}/v1`,
    requests,
    env: { OPENAI_BASE_URL: `${url}/v1`, OPENAI_API_KEY: 'sk-test-key-123', OPENAI_MODEL: 'scripted' },
    /** The tool results in the latest request, in order. */
    results: () => requests.at(-1).body.messages.flatMap(({ role, content }) => (role === 'tool' ? [content] : [])),
  };
}
