import { shellQuote } from '../../cli/base/text/shell-quote.ts';
import { targetNamed } from '../../cli/setup/targets.ts';
import { bundle } from '../../packaging/bundle.ts';
import { textFile } from '../../packaging/files.ts';
import { buildAssets, saveAssets } from '../../packaging/standalone.ts';
import identity from '../../release/identity.json' with { type: 'json' };
import { readJson, sharedFolder, writeTree } from './files.js';

const BLANK = { version: '0.0.0-blank', identity: { ...identity, publicKeys: ['blank'], revokedKeys: ['revoked'] } };
const STATIC_IMPORT = /[=;,]require\("\.\/([^"]+\.js)"\)/g;
const HTTP_CLIENT_IMPORT = /require\("\.\/((?:undici|socks|xz-decompress)[^"]*\.js)"\)/g;
const POLICY_IMPORT = /\b((?:policy-schema|lt)-\w+\.js)/g;
const SETUP_COMMAND_IMPORT = /require\("\.\/([^"]+\.js)"\)\)+\.(?:update|rollback|uninstall|mirror|runDoctor)\(/g;

/** `{ path: text }` for the files of the real bundle that `--version`, the setup and its commands load. */
async function bundleOfSetupCommands() {
  const { files } = await bundle(BLANK);
  const kept = {};
  const paths = new Set(['cli.js', 'setup.js', 'chunks/command-line.js']);
  for (const path of paths) {
    kept[path] = String(files.find((file) => file.path === path).content);
    for (const [, imported] of [STATIC_IMPORT, HTTP_CLIENT_IMPORT, SETUP_COMMAND_IMPORT, POLICY_IMPORT].flatMap(
      (each) => [...kept[path].matchAll(each)],
    ))
      paths.add(`chunks/${imported}`);
  }
  return kept;
}

/** It is bundled once in a run, and each build fills in its version and keys. */
async function stampedFiles({ version, identity: { publicKeys, revokedKeys = [] } }) {
  const folder = await sharedFolder('blank', async (into) => writeTree(into, { files: await bundleOfSetupCommands() }));
  const stamp = (text) =>
    text
      .replaceAll(BLANK.version, version)
      .replaceAll('["blank"]', JSON.stringify(publicKeys))
      .replaceAll('["revoked"]', JSON.stringify(revokedKeys));
  return Object.entries(readJson(folder, 'files')).map(([path, text]) => textFile(path, stamp(text)));
}

const script = (name, body) => ({
  executable: Buffer.from(`#!/bin/sh\n${body}\n`),
  component: { name, version: '0.0.0', license: 'MIT', notice: 'A stand-in.' },
});

/**
 * The real setup and the real packaging, around a script that hands over to this machine's Node. Most of an install's
 * cost is unpacking and hashing the runtime and the agent's chunks. This build has neither, so it cannot run a task.
 */
export async function packageAroundStandIns(folder, build, target) {
  // Optimising the HTTP parser costs more than these short runs gain.
  const node = script('node', `exec ${shellQuote(process.execPath)} --liftoff-only "$@"`);
  const assets = await buildAssets({
    build,
    target: targetNamed(target),
    time: new Date('2026-01-01'),
    bundle: { files: await stampedFiles(build), components: [] },
    runtime: { ...node, license: Buffer.from('MIT'), archiveName: 'stand-in' },
    ripgrep: script('ripgrep', 'exit 1'),
  });
  await saveAssets(folder, assets);
}
