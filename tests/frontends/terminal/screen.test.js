import { expect, test } from 'vitest';
import { startTerminalAgent } from '../../support/terminal.js';

test('a prompt gets its reply', async () => {
  const agent = await startTerminalAgent({ steps: ['Hello **there**.'] });
  agent.type('Hi\r');
  await agent.waitFor('Hello there.');
  expect(agent.model.requests).toHaveLength(1);
});
