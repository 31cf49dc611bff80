import { Readable, Writable } from 'node:stream';
import * as acp from '@agentclientprotocol/sdk';
import { startAgent } from './agent.js';

/**
 * Starts the installed `qwen --acp` with the official client. `choices` answer permission requests in order, and
 * `handlers` serve the agent's other requests. The other options are those of `startAgent`.
 */
export async function startAcp({ args = [], choices = [], capabilities = {}, handlers = {}, ...options } = {}) {
  const started = await startAgent({ args: ['--acp', ...args], stdin: 'pipe', ...options });
  const { child, project } = started;
  const [updates, asked] = [[], []];
  const app = acp.client({ name: 'test' });
  app.onNotification('session/update', ({ params }) => void updates.push(params.update));
  app.onRequest('session/request_permission', async ({ params }) => {
    const optionId = await choices[asked.push(params) - 1];
    return { outcome: optionId ? { outcome: 'selected', optionId } : { outcome: 'cancelled' } };
  });
  for (const [method, handle] of Object.entries(handlers)) app.onRequest(method, ({ params }) => handle(params));
  const { agent } = app.connect(acp.ndJsonStream(Writable.toWeb(child.stdin), Readable.toWeb(child.stdout)));
  const request = (method, params = {}) => agent.request(method, params);
  await request('initialize', { protocolVersion: acp.PROTOCOL_VERSION, clientCapabilities: capabilities });
  const ofKind = (kind) => updates.filter(({ sessionUpdate }) => sessionUpdate === kind);
  return {
    ...started,
    agent,
    request,
    updates,
    asked,
    ofKind,
    textOf: (kind = 'agent_message_chunk') => ofKind(kind).reduce((all, { content }) => all + content.text, ''),
    open: (params) => request('session/new', { cwd: project, mcpServers: [], ...params }),
    prompt: (sessionId, prompt) =>
      request('session/prompt', {
        sessionId,
        prompt: Array.isArray(prompt) ? prompt : [{ type: 'text', text: prompt }],
      }),
    end() {
      child.stdin.end();
      return child;
    },
  };
}
