// Has a release write its folder in `fixtures/`. The steps run under Vitest, which the scripted model needs.
import { existsSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { startVitest } from 'vitest/node';
import { COMMON } from '../../vitest.config.js';

function fail(message) {
  console.error(message);
  process.exit(1);
}

const [name, command, checkout] = process.argv.slice(2);
if (checkout === undefined || !/^\w[\w.-]*$/.test(name)) {
  fail(`Usage: node tests/compatibility/write-fixtures.js NAME COMMAND CHECKOUT
  NAME      the release's commit or version
  COMMAND   the path of its installed command
  CHECKOUT  its source, in which "npm ci" has run`);
}
const folder = join(import.meta.dirname, 'fixtures', name);
if (existsSync(folder)) fail(`${folder} exists. What a release wrote is never written again.`);

const vitest = await startVitest('test', [], {
  ...COMMON.test,
  config: false,
  root: join(import.meta.dirname, '..', '..'),
  include: ['tests/compatibility/write-steps.js'],
  provide: { release: { name, command: resolve(command), checkout: resolve(checkout) } },
  watch: false,
});
await vitest.close();
// Half a folder would be taken for a release.
if (process.exitCode) rmSync(folder, { recursive: true, force: true });
