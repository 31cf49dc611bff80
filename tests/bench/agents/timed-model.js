import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';

function chatEvents({ text, call }, id) {
  const tool_calls = call && [
    { index: 0, id, type: 'function', function: { name: call.name, arguments: JSON.stringify(call.input) } },
  ];
  const chunk = (choice) => ({ id, object: 'chat.completion.chunk', choices: [{ index: 0, ...choice }] });
  return [
    chunk({ delta: { role: 'assistant', content: text, tool_calls } }),
    chunk({ delta: {}, finish_reason: call ? 'tool_calls' : 'stop' }),
    '[DONE]',
  ];
}

function responsesEvents({ text, call }, id) {
  const item = call
    ? { type: 'function_call', id, call_id: id, name: call.name, arguments: JSON.stringify(call.input) }
    : { type: 'message', id, role: 'assistant', content: [{ type: 'output_text', text }] };
  return [
    { type: 'response.created', response: { id } },
    { type: 'response.output_item.done', output_index: 0, item },
    { type: 'response.completed', response: { id, output: [item] } },
  ];
}

/**
 * A scripted model that answers at once, over Chat Completions or Responses, and checks nothing.
 * `model.answer({ body, arrivedAt })` gives `{ text }` or `{ call }`.
 */
export async function timedModel() {
  let count = 0;
  const model = { answer: () => ({ text: 'ok' }) };
  const server = createServer(async (request, response) => {
    const arrivedAt = performance.now();
    const body = String(await buffer(request));
    const eventsOf = request.url.endsWith('/responses')
      ? responsesEvents
      : request.url.endsWith('/completions') && chatEvents;
    if (!eventsOf || request.method !== 'POST') return response.writeHead(404).end();
    const events = eventsOf(model.answer({ body, arrivedAt }), `call_${count++}`);
    const frame = (event) =>
      `${event.type ? `event: ${event.type}\n` : ''}data: ${event === '[DONE]' ? event : JSON.stringify(event)}\n\n`;
    response.writeHead(200, { 'content-type': 'text/event-stream' }).end(events.map(frame).join(''));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  server.unref();
  return Object.assign(model, { url: `http://127.0.0.1:${server.address().port}/v1` });
}
