import { copyFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TARGETS } from '../../cli/setup/targets.ts';
import { expandTemplate } from '../../release/template.ts';
import { assetsOf } from '../support/builds.js';
import { copyOfCheckout, git, WITHOUT_THE_AGENT } from '../support/checkout.js';
import { PROJECT_ROOT, readJson, readText, scratchFolder } from '../support/files.js';
import { run } from '../support/processes.js';
import { release, sharedKey, signedCut, signedCutArguments } from '../support/releases.js';
import { call, scriptedModel } from '../support/scripted-model.js';
import { headerOnlyDist } from '../support/toolchain.js';

test('a dry run prints the files that a cut then makes, and writes nothing', async () => {
  const out = scratchFolder();
  const plan = await release(0, [...(await signedCutArguments(out)), '--dry-run']);
  expect(plan.match(/(?<=^ {2})\S+$/gm).sort()).toEqual(readdirSync(await signedCut()));
  expect(readdirSync(out)).toEqual([]);
});

test("a cut's cli.js runs alone, as a script and as a module", async () => {
  for (const type of ['commonjs', 'module']) {
    const cwd = scratchFolder({ 'package.json': { type }, 'note.txt': 'kept\n' });
    copyFileSync(join(await signedCut(), 'cli.js'), join(cwd, 'cli.js'));
    const model = await scriptedModel([call('read_file', { file_path: 'note.txt' }), 'Read.']);
    const { stdout, all } = await run(process.execPath, ['cli.js', '-p', 'Read it'], {
      cwd,
      env: { HOME: cwd, ...model.env },
    });
    expect([stdout, model.results()], all).toEqual(['Read.', [expect.stringContaining('kept')]]);
  }
});

test('the SBOM and the notices name what is in the bundle, and no build tool', async () => {
  const folder = await signedCut();
  const { components } = readJson(folder, 'qwen-code.cdx.json');
  const names = components.map(({ name }) => name);
  expect(names).toEqual(expect.arrayContaining(['eventsource-parser', 'undici', 'tar', 'node', '@vscode/ripgrep']));
  expect(names.filter((name) => /esbuild|vitest|archiver|aws-sdk|octokit/.test(name))).toEqual([]);
  for (const { name, version } of components)
    expect(readText(folder, 'THIRD_PARTY_NOTICES')).toContain(`\n${name} ${version} (`);
  const node = components.find(({ name }) => name === 'node');
  expect(node.hashes[0].content).toBe(readJson(folder, assetsOf().manifest).files['node/bin/node'].sha256);
});

test('an asset that is missing or extra fails the cut, and the checkout and the folder stay as they were', async () => {
  const template = readText(PROJECT_ROOT, 'SHA256SUMS.template').replace('cli.js', 'notes.txt');
  const cwd = await copyOfCheckout({ ...WITHOUT_THE_AGENT, 'SHA256SUMS.template': template });
  const out = scratchFolder({ 'release.json': 'from an earlier cut' });
  const { mirror, env } = await headerOnlyDist();
  const args = [...(await signedCutArguments(out)), '--node-dist', mirror.url];
  expect(await release(1, args, { cwd, env })).toContain('notes.txt is missing, cli.js is extra');
  expect([readdirSync(out), (await git(cwd, 'status', '--short')).stdout]).toEqual([['release.json'], '']);
});

test('a foreign file in the folder, and a key that cannot be used, stop a cut before it builds', async () => {
  const out = scratchFolder({ 'thesis.txt': 'mine' });
  expect(await release(1, ['cut', '--out-dir', out])).toContain('holds thesis.txt');
  const key = await sharedKey('first');
  expect(await release(1, ['cut', '--sign-key', key.publicPath])).toMatch(/as a private key.*openssl genpkey/);
  expect(await release(1, ['cut', `--sign-key=${key.privateKey}`])).not.toContain(key.privateKey.split('\n')[1]);
});

test('a template gives each name once, whatever its comments and spacing', () => {
  const space = fc.constantFrom('', ' ', '\t ');
  const line = fc.tuple(
    space,
    fc.constantFrom('{stem}-{target}.{extension}', 'a.txt', ''),
    fc.constantFrom('', ' # b.txt'),
  );
  fc.assert(
    fc.property(fc.array(line), fc.subarray([...TARGETS], { minLength: 1 }), (lines, targets) => {
      const has = (name) => lines.some((parts) => parts[1].startsWith(name));
      const expected = [
        ...(has('a') ? ['a.txt'] : []),
        ...(has('{') ? targets.map((each) => `s-${each.name}.${each.extension}`) : []),
      ];
      expect(expandTemplate(lines.map((parts) => parts.join('')).join('\n'), 's', targets)).toEqual(expected);
    }),
  );
});
