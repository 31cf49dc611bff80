import { expect, test } from 'vitest';
import { runAgent } from '../support/agent.js';
import { sendError } from '../support/scripted-model.js';
import { CLOSED_PORT_URL } from '../support/servers.js';

const refuse =
  (status, message, headers) =>
  ({ response }) =>
    sendError(response, status, message, headers);
const webPage = ({ response }) => response.writeHead(200, { 'content-type': 'text/html' }).end('<html>Log in</html>');

test.each([
  ['no key', { env: { OPENAI_API_KEY: '', OPENAI_BASE_URL: '' } }, /No model is configured.*OPENAI_API_KEY/],
  ['an address without a scheme', { env: { OPENAI_BASE_URL: 'localhost:11434' } }, /not an http or https URL/],
  [
    'an unreachable server',
    { env: { OPENAI_BASE_URL: CLOSED_PORT_URL } },
    /127.0.0.1:4 .*ECONNREFUSED.*OPENAI_BASE_URL/,
  ],
  ['a refused key', { steps: [refuse(401, 'Bad key sk-test-key-123')] }, /401: Bad key \*\*\*.*OPENAI_API_KEY/],
  ['an unknown model', { steps: [refuse(404, 'No such model')] }, /404.*OPENAI_MODEL/],
  ['a web page', { steps: [webPage] }, /a web page.*OPENAI_BASE_URL/],
  ['a reset hours away', { steps: [refuse(429, 'Quota', { 'retry-after': '7200' })] }, /429: Quota/],
])('%s gives one message, exit 1 and no retry', async (_, options, message) => {
  const { exitCode, stdout, stderr, model } = await runAgent(options);
  expect(stderr.split('\n')).toEqual([expect.stringMatching(message)]);
  expect({ exitCode, stdout }).toEqual({ exitCode: 1, stdout: '' });
  expect(model.requests.length).toBeLessThanOrEqual(1);
});

test('a busy server and a dropped stream are retried, and partial text is discarded', async () => {
  const dropped = ({ response }) => {
    response.writeHead(200, { 'content-type': 'text/event-stream' });
    response.write('data: {"choices":[{"delta":{"content":"Half"}}]}\n\n', () => response.destroy());
  };
  const { stdout, stderr } = await runAgent({
    steps: [dropped, refuse(503, 'Busy', { 'retry-after': '0' }), 'Whole.'],
  });
  expect(stdout).toBe('Whole.');
  expect(stderr).toMatch(/dropped the connection.*Retrying.*\n.*503: Busy.*Retrying/);
});

test('a local server needs no key, and is not reached through a proxy', async () => {
  const { stdout, model } = await runAgent({ env: { OPENAI_API_KEY: '', HTTP_PROXY: CLOSED_PORT_URL } });
  expect(stdout).toBe('Done.');
  expect(model.requests[0].headers.authorization).toBeUndefined();
});
