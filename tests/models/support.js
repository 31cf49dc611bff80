import { onTestFinished } from 'vitest';
import { Network } from '../../cli/host/network/network.ts';
import { openModel } from '../../cli/models/open-model.ts';
import { scriptedModel, sendError } from '../support/scripted-model.js';

const tool = (name, properties) => ({ name, description: name, parameters: { type: 'object', properties } });

export const TOOLS = [
  tool('read', { path: { type: 'string' }, limit: { type: 'integer' } }),
  tool('write', { path: { type: 'string' }, content: { type: 'string' } }),
];
export const IMAGE = { mimeType: 'image/png', data: 'aW1hZ2U=' };

export const user = (text, more) => ({ role: 'user', text, ...more });
export const assistant = (reply) => ({ role: 'assistant', text: '', reasoning: '', calls: [], ...reply });
export const result = ({ id, name }, output, more) => ({ role: 'tool', callId: id, name, output, ...more });

/** A history with the reply and a result for each of its calls, after a trip to disk and back. */
export const extended = (messages, reply) =>
  JSON.parse(JSON.stringify([...messages, assistant(reply), ...reply.calls.map((each) => result(each, 'ok'))]));

export const callsOf = (reply) => reply.calls.map(({ id, ...rest }) => rest);

/** Steps that write the response themselves. */
export const refuse =
  (status, message, headers = {}) =>
  ({ response }) =>
    sendError(response, status, message, headers);
export const send =
  (body, type = 'text/event-stream', status = 200) =>
  ({ response }) =>
    response.writeHead(status, { 'content-type': type }).end(typeof body === 'string' ? body : JSON.stringify(body));
export const sendJson = (body, status) => send(body, 'application/json', status);

export const sse = (...chunks) => chunks.map((chunk) => `data: ${JSON.stringify(chunk)}\n\n`).join('');
export const delta = (fields, finish_reason) => ({ choices: [{ index: 0, delta: fields, finish_reason }] });
export const stream = (...chunks) => send(`${sse(...chunks)}data: [DONE]\n\n`);

export function openNetwork(env = {}) {
  const network = new Network(env);
  onTestFinished(() => network.close());
  return network;
}

/** The real client against a scripted server. Other options replace fields of the endpoint. */
export async function connect(steps, { protocol, model: name, network = openNetwork(), ...changes } = {}) {
  const server = await scriptedModel(steps, { protocol, model: name });
  const model = await openModel({ ...server.endpoint, ...changes }, network);
  const progress = [];
  const ask = (messages = [user('Hello')], request = {}, options = {}) =>
    model(
      { system: 'Be brief.', tools: TOOLS, messages, ...request },
      { signal: new AbortController().signal, onProgress: (event) => progress.push(event), ...options },
    );
  return {
    ...server,
    ask,
    bodies: () => server.requests.map(({ body }) => body),
    reported: (type) => progress.filter((event) => event.type === type),
    notices: () => progress.flatMap(({ type, text }) => (type === 'notice' ? text : [])),
  };
}

export const replyTo = async (step, options) => (await connect([step], options)).ask();

/** The body that a request goes out with. */
export async function bodyFor(options, messages, request) {
  const { ask, bodies } = await connect(['Done.'], options);
  await ask(messages, request);
  return bodies()[0];
}
