import { basename } from 'node:path';
import { runMain } from '../../cli/base/console/run-main.ts';
import { buildAndInstall, repairExample } from '../../packaging/demo/steps.ts';
import { startLlamaServer } from './llama-cpp.ts';
import { liveWeights } from './weights.ts';

// A small model can write any command at all, so it may run only the tests.
const LIMITS = [
  '--approval-mode',
  'auto-edit',
  '--allowed-tools',
  'Bash(node --test *),Bash(npm test)',
  '--max-wall-time',
  '10m',
];

await runMain(async () => {
  const weights = await liveWeights('large');
  const { command } = await buildAndInstall();
  const server = await startLlamaServer(weights, 8192);
  const model = basename(weights.file, '.gguf');
  try {
    const flags = ['--auth-type', 'openai', '--openai-base-url', `${server.url}/v1`, '--model', model, ...LIMITS];
    await repairExample(command, flags, `Using ${model} on llama.cpp. It may edit the project and run its tests.`);
  } finally {
    await server.stop();
  }
});
