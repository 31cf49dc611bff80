#!/usr/bin/env node
import { build } from './base/build.ts';

// Everything imported here is paid for by every start, so the rest is loaded on demand.
const args = process.argv.slice(2);
// Under an editor's Electron, the script's own path can come first.
if (/^(?!-).*[\\/]dist[\\/](qwen-cli[\\/])?cli\.js$/.test(args[0] ?? '')) args.shift();
if (args.length === 1 && (args[0] === '--version' || args[0] === '-v')) {
  process.stdout.write(`${build.version}\n`);
} else {
  // No top-level await: a release also holds this as one plain script.
  void import('./command-line/program.ts').then(({ runCommandLine }) => runCommandLine(args));
}
