import { basename } from 'node:path';
import { UserError } from '../cli/base/errors.ts';
import { type Target, targetNamed } from '../cli/setup/targets.ts';
import { PINNED, pinnedPackage } from './downloads.ts';
import { targetOfExecutable } from './executable-header.ts';
import { officialRuntime } from './node-dist.ts';
import type { Component } from './notices.ts';
import { readArchive } from './read-archive.ts';

/** A native program for one target. */
export interface NativeProgram {
  readonly executable: Buffer;
  readonly component: Component;
}

export interface Runtime extends NativeProgram {
  readonly license: Buffer;
  /** The name of the file that it came from. */
  readonly archiveName: string;
}

const NODE_EXECUTABLE = /^([^/]+\/)?(bin\/node|(bin\/)?node\.exe)$/;
const RIPGREP_EXECUTABLE = /^package\/bin\/rg(\.exe)?$/;
const LICENSE = /^([^/]+\/)?LICENSE$/;

async function readProgram(
  file: string,
  pattern: RegExp,
  target: Target,
): Promise<{ executable: Buffer; license?: Buffer }> {
  const entries = [...(await readArchive(file, (path) => pattern.test(path) || LICENSE.test(path)))];
  const find = (wanted: RegExp): Buffer | undefined => entries.find(([path]) => wanted.test(path))?.[1];
  const executable = find(pattern);
  if (executable === undefined) {
    throw new UserError(
      `${file} does not hold the executable. Give an archive for ${target.name} that has bin/node or node.exe.`,
    );
  }
  const actual = targetOfExecutable(executable);
  if (actual !== target.name) {
    const what = actual === undefined ? 'is not a native program' : `is for ${actual}`;
    throw new UserError(
      `The executable in ${file} ${what}, but the target is ${target.name}. Give that target's runtime.`,
    );
  }
  return { executable, license: find(LICENSE) };
}

/** The Windows package on npm has no licence file, and Node's is the same on every system. */
async function borrowedLicense(): Promise<Buffer> {
  const file = await pinnedPackage('node', targetNamed('linux-x64'));
  return Buffer.concat([...(await readArchive(file, (path) => LICENSE.test(path))).values()]);
}

/** Another target's Node cannot be asked, but official builds carry their own download address. */
function nodeVersionOf(executable: Buffer, archiveName: string): string {
  const prefix = 'nodejs.org/download/release/v';
  const at = executable.indexOf(prefix);
  const text = at === -1 ? archiveName : executable.toString('latin1', at, at + prefix.length + 20);
  return /\d+\.\d+\.\d+/.exec(text)?.[0] ?? 'unknown';
}

/** Where Node comes from. With neither, it is the pinned package from the user's npm registry. */
export interface RuntimeSource {
  readonly nodeArchive?: string;
  readonly nodeDist?: string;
}

export async function loadRuntime(target: Target, { nodeArchive, nodeDist }: RuntimeSource): Promise<Runtime> {
  const file = nodeArchive ?? (await (nodeDist ? officialRuntime(nodeDist, target) : pinnedPackage('node', target)));
  const { executable, license } = await readProgram(file, NODE_EXECUTABLE, target);
  const archiveName = basename(file);
  const version = nodeVersionOf(executable, archiveName);
  const notice = 'Its licence, with those of the libraries that it contains, is in node/LICENSE.';
  return {
    executable,
    license: license ?? (await borrowedLicense()),
    archiveName,
    component: { name: 'node', version, license: 'MIT', notice },
  };
}

export async function loadRipgrep(target: Target): Promise<NativeProgram> {
  const { executable, license } = await readProgram(await pinnedPackage('ripgrep', target), RIPGREP_EXECUTABLE, target);
  const credit = 'A build of ripgrep, Copyright (c) 2015 Andrew Gallant, used under the MIT licence.';
  const notice = `${credit}\n\n${license?.toString().replaceAll('\r', '').trim() ?? ''}`;
  return {
    executable,
    component: { name: '@vscode/ripgrep', version: PINNED.ripgrep.version, license: 'MIT', notice },
  };
}
