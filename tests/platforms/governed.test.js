// What needs the machine's own policy file, or a program that is not Node.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { runTools } from '../support/agent.js';
import { packaged, SH_INSTALLER } from '../support/builds.js';
import { filesIn, newKey, startMirror } from '../support/mirror.js';
import { PATIENTLY, run } from '../support/processes.js';
import { call } from '../support/scripted-model.js';
import { serve } from '../support/servers.js';
import { useOrdinaryUser } from './support/ordinary-user.js';
import { PREPARED } from './support/prepared.ts';

const machine = useOrdinaryUser();

/** Parsing refuses a field that the published definitions lack. */
const DECODE = `import json, sys
from google.protobuf.json_format import Parse
from opentelemetry.proto.collector.logs.v1.logs_service_pb2 import ExportLogsServiceRequest
for line in sys.stdin:
    for record in Parse(line, ExportLogsServiceRequest()).resource_logs[0].scope_logs[0].log_records:
        values = {each.key: getattr(each.value, each.value.WhichOneof("value")) for each in record.attributes}
        print(json.dumps({"body": record.body.string_value, "seconds": record.time_unix_nano / 1e9, **values}, default=str))`;

test("the records sent to a collector decode with OpenTelemetry's own definitions", async () => {
  const [bodies, paths] = [[], new Set()];
  const otlpEndpoint = await serve(async (request, response) => {
    paths.add(`${request.url} ${request.headers['content-type']}`);
    bodies.push(await text(request));
    response.end('{}');
  });
  const { agent } = machine({ policy: { audit: { otlpEndpoint } } });
  // The last reply waits for the collector, so that what is checked does not depend on the machine's speed.
  const last = async () => {
    await expect.poll(() => bodies.join(), PATIENTLY).toContain('exitCode');
    return 'Done.';
  };
  const calls = [call('read_file', { file_path: 'a.txt' }), call('run_shell_command', { command: 'exit 3' })];
  await runTools([], { ...agent, steps: [...calls, last] });
  const { stdout, stderr } = await run(join(PREPARED, 'otlp/bin/python'), ['-c', DECODE], { input: bodies.join('\n') });
  expect([stderr, [...paths]]).toEqual(['', ['/v1/logs application/json']]);
  const records = stdout.split('\n').map((line) => JSON.parse(line));
  expect(records.filter(({ body }) => body === 'tool_call')).toMatchObject([
    { tool: 'read_file', paths: expect.stringContaining('a.txt'), user: 'nobody' },
    { command: 'exit 3', exitCode: 3, decision: 'allow' },
  ]);
  expect(new Date(records[0].seconds * 1000).getFullYear()).toBeGreaterThan(2025);
});

test('the install script cannot hand over what the policy does not allow', async () => {
  const { shell, setPolicy, top } = machine();
  cpSync(SH_INSTALLER, join(top, 'install.sh'));
  for (const version of ['1.0.0', '1.0.1']) cpSync(await packaged(version), join(top, version), { recursive: true });
  await run('chmod', ['-R', 'a+rX', top]);
  const mirror = await startMirror(filesIn(join(top, '1.0.1')));
  const install = async (source) => (await shell(`sh ${top}/install.sh --quiet ${source}`)).all;
  expect(await install(`--archive ${top}/1.0.0`)).toContain('Installed qwen 1.0.0');
  for (const [key, value, source] of [
    ['disabled', true, `--archive ${top}/1.0.1`],
    ['requireSignature', true, `--archive ${top}/1.0.1`],
    ['baseUrl', `${mirror.url}/other`, `--base-url ${mirror.url}`],
    ['publicKeys', [newKey().publicKey], `--base-url ${mirror.url}`],
  ]) {
    setPolicy({ update: { [key]: value } });
    expect(await install(source)).toContain(`update.${key} in /etc/qwen-code/policy.json`);
  }
  setPolicy({ update: { baseUrl: mirror.url } });
  expect(await install(`--base-url ${mirror.url}`)).toContain('Installed qwen 1.0.1');
});
