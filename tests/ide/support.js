import { createWriteStream, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import yauzl from 'yauzl';
import { installedCommand } from '../support/builds.js';
import { scratchFolder, sharedFolder } from '../support/files.js';
import { PATIENTLY } from '../support/processes.js';
import { openWindow } from './editor-stand-in.js';

export const eventually = (read) => expect.poll(read, PATIENTLY);

/** The `.vsix` that came with the installed command. */
export async function installedVsix() {
  const command = await installedCommand();
  if (process.env.QWEN_TEST_BUNDLE) return join(dirname(command), 'qwen-code.vsix');
  return join(command, '..', '..', 'lib', 'qwen-code', 'current', 'lib', 'qwen-code.vsix');
}

async function unzip(path, folder) {
  const zip = await promisify(yauzl.open)(path, { lazyEntries: true });
  for await (const entry of zip.eachEntry()) {
    const file = join(folder, entry.fileName);
    mkdirSync(dirname(file), { recursive: true });
    await pipeline(await promisify(zip.openReadStream).call(zip, entry), createWriteStream(file));
  }
}

export async function unpackedExtension() {
  const vsix = await installedVsix();
  return join(await sharedFolder('companion', (folder) => unzip(vsix, folder)), 'extension');
}

/** The packaged companion, running in a stand-in for the editor. */
export async function startEditor({ home = scratchFolder(), project = scratchFolder(), ...options } = {}) {
  const window = await openWindow(await unpackedExtension(), { home, folders: [project], ...options });
  return Object.assign(window, { home, project });
}
