import { expect, test } from 'vitest';
import { runAgent } from '../support/agent.js';
import { call, PROTOCOLS, scriptedModel } from '../support/scripted-model.js';

test.each(PROTOCOLS)('the installed command runs a tool over %s', async (protocol) => {
  const steps = [{ reasoning: 'Hm', calls: [call('read_file', { file_path: 'note.txt' })] }, 'Done.'];
  const model = await scriptedModel(steps, { protocol });
  const env = { OPENAI_API_KEY: '', OPENAI_BASE_URL: '', OPENAI_MODEL: '', ...model.env };
  const { exitCode, stdout, stderr } = await runAgent({ files: { 'note.txt': 'remember' }, env });
  expect({ exitCode, stdout, refusals: model.refusals }, stderr).toEqual({
    exitCode: 0,
    stdout: 'Done.',
    refusals: [],
  });
  expect(model.results()).toEqual([expect.stringContaining('remember')]);
});

test('the installed command reaches a model through a proxy', async () => {
  const proxy = await scriptedModel(['Done.']);
  const env = { OPENAI_BASE_URL: 'http://model.test/v1', HTTP_PROXY: new URL(proxy.url).origin };
  const { stdout, stderr } = await runAgent({ env });
  expect([stdout, proxy.requests[0]?.url], stderr).toEqual(['Done.', 'http://model.test/v1/chat/completions']);
});
