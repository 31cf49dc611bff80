import { expect, test } from 'vitest';
import { configurationFindings } from '../../cli/doctor/configuration-findings.ts';
import { machine, PROJECT, USER } from './machine.js';

const baseUrl = 'http://me:secret@localhost:1/v1?key=secret';

test.each([
  [{}, ['model warning']],
  [{ [USER]: { env: { OPENAI_API_KEY: 'secret', OPENAI_BASE_URL: baseUrl } } }, []],
  [{ [USER]: '{ "env": { "A": secret } }' }, ['settings problem']],
  [{ [USER]: { ui: 'secret', env: { OPENAI_API_KEY: '$UNSET' } } }, ['settings warning', 'model problem']],
  [{ [USER]: { modelProviders: { openai: [{ id: 'a', envKey: 'A' }] } } }, ['model problem']],
  [{ [PROJECT]: { fastModel: 'a' } }, ['trust warning', 'model warning']],
])('doctor on %j finds %j', async (files, expected) => {
  const findings = await configurationFindings(machine(files).at('work/project'), {});
  const found = findings.filter(({ status }) => status !== 'ok').map(({ check, status }) => `${check} ${status}`);
  expect(found).toEqual(expected);
  expect(JSON.stringify(findings)).not.toContain('secret');
});
