// A program that was written against a release keeps working: today's build offers all that each release did.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { sdkFiles } from '../../packaging/sdk.ts';
import { installedCommand } from '../support/builds.js';
import { PROJECT_ROOT, scratchFolder } from '../support/files.js';
import { commandsOf, daemonOf, exportsOf } from './reports.js';
import { newAccount, releases, reportOf } from './stored.js';

/** Those of `promised` that are not `offered`. An empty promise would be a fault in the fixtures. */
function missing(promised, offered = []) {
  expect(promised).not.toEqual([]);
  return promised.filter((each) => !offered.includes(each));
}

/** The package's modules are built afresh, since `dist/` may be older than the source. */
async function todaysExports() {
  const folder = scratchFolder(
    Object.fromEntries((await sdkFiles()).map((file) => [`dist/${file.path}`, file.content])),
  );
  copyFileSync(join(PROJECT_ROOT, 'package.json'), join(folder, 'package.json'));
  return exportsOf(folder);
}

// Asked once, however many releases there are.
const today = {};

describe.each(releases())('what the release %s offered', (release) => {
  const { exports, commands, daemon } = reportOf(release, 'surface');

  test('every export and class member is still there', async () => {
    today.exports ??= await todaysExports();
    expect(Object.keys(exports)).toEqual(expect.arrayContaining(['./sdk', './channel-base']));
    for (const [name, promised] of Object.entries(exports))
      expect.soft(missing(promised, today.exports[name]), name).toEqual([]);
  });

  test('every command is still there, with its flags, their choices and its arguments', async () => {
    today.commands ??= await commandsOf(newAccount(await installedCommand()));
    expect(missing(Object.keys(commands), Object.keys(today.commands))).toEqual([]);
    for (const [name, promised] of Object.entries(commands)) {
      const { flags, needs, takes } = today.commands[name];
      // A value may become optional.
      const accepted = [...flags, ...flags.map((flag) => flag.replace('[value]', '<value>'))];
      expect.soft(missing(promised.flags, accepted), name).toEqual([]);
      expect.soft(needs, `the arguments that ${name} needs`).toBeLessThanOrEqual(promised.needs);
      expect
        .soft(takes ?? Infinity, `the arguments that ${name} takes`)
        .toBeGreaterThanOrEqual(promised.takes ?? Infinity);
    }
  });

  test('the daemon still has every feature and route', async () => {
    const { v, features, routes } = await daemonOf(await installedCommand(), daemon.routes);
    expect(v).toBe(daemon.v);
    expect(missing(daemon.features, features)).toEqual([]);
    expect(missing(daemon.routes, routes)).toEqual([]);
  });
});
