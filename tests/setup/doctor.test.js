import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packaged } from '../support/builds.js';
import { savedForms } from '../support/files.js';
import { installedWith } from '../support/installs.js';

test('doctor passes a sound install, names each problem with its fix, and prints no secret', async () => {
  const machine = await installedWith(['--archive', await packaged(), '--source', 'intranet']);
  const report = async (exitCode, env) => {
    const { checks } = JSON.parse(await machine.exits(exitCode, ['doctor', '--json'], { env }));
    return Object.fromEntries(checks.map(({ check, ...rest }) => [check, rest]));
  };
  const sound = { PATH: `${machine.binDir}:${machine.env.PATH}`, HTTPS_PROXY: 'me:s3cret@proxy.invalid:3128' };
  expect(await report(0, sound)).toMatchObject({
    files: { status: 'ok' },
    PATH: { status: 'ok' },
    source: { detail: 'intranet' },
    proxy: { detail: 'https through http://proxy.invalid:3128' },
  });
  const label = join(machine.home, '.qwen', 'source.json');
  writeFileSync(label, savedForms('{"source":"edited"}\n')['UTF-16LE with a BOM']);
  expect(await report(0)).toMatchObject({ PATH: { status: 'warning' }, source: { detail: 'edited' } });

  writeFileSync(label, '{"source":');
  writeFileSync(join(machine.libDir, 'README.md'), 'changed');
  machine.standIn('qwen', 'echo another');
  const env = { https_proxy: 'ftp://me:s3cret@proxy.invalid', SSL_CERT_FILE: '/no/such.pem' };
  const problem = (detail) => ({ status: 'problem', detail: expect.stringMatching(detail), fix: expect.any(String) });
  const broken = await report(1, env);
  expect(broken).toMatchObject({
    files: problem('README.md'),
    PATH: problem('Another qwen comes first'),
    proxy: problem('https_proxy'),
    certificates: problem('SSL_CERT_FILE'),
  });
  expect(broken.source).toBeUndefined();
  const text = await machine.exits(1, ['doctor'], { env });
  expect(text).toMatch(/^problem +files .*README.md\n +Fix: Run the install script again/m);
  expect(text).not.toContain('s3cret');
});
