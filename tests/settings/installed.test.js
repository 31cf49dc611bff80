import { expect, test } from 'vitest';
import { runAgent } from '../support/agent.js';
import { scratchFolder } from '../support/files.js';

test('the bundle reads commented settings and .env', async () => {
  const home = scratchFolder({ '.qwen/settings.json': '// mine\n{"model": {"name": "$M",},}', '.env': 'M=from-file' });
  const { exitCode, stderr, model } = await runAgent({ home, env: { OPENAI_MODEL: '' } });
  expect(exitCode, stderr).toBe(0);
  expect(JSON.stringify(model.requests[0])).toContain('from-file');
});
