import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { inject, onTestFinished } from 'vitest';
import { withLock } from '../../cli/host/lock.ts';

export { PROJECT_ROOT } from '../../packaging/project.ts';

/** Writes `{ 'relative/path': content }` below `folder`. An object is saved as JSON. */
export function writeTree(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    const isJson = typeof content === 'object' && !(content instanceof Uint8Array);
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), isJson ? JSON.stringify(content, null, 2) : content);
  }
  return folder;
}

/** A folder that is removed when the running test ends. */
export function scratchFolder(files = {}) {
  const folder = mkdtempSync(join(inject('runFolder'), 'test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return writeTree(folder, files);
}

export const readText = (...parts) => readFileSync(join(...parts), 'utf8');
export const readJson = (...parts) => JSON.parse(readText(...parts));

/** A folder that `make` fills once in a run, however many workers ask for it. Tests must not change it. */
export async function sharedFolder(name, make) {
  const home = join(inject('runFolder'), `shared-${name}`);
  const [folder, done] = [join(home, 'files'), join(home, 'done')];
  if (existsSync(done)) return folder;
  const fill = async () => {
    if (existsSync(done)) return;
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder);
    await make(folder);
    writeFileSync(done, '');
  };
  await withLock(home, fill, () => {});
  return folder;
}

/** The ways in which people's editors and shells save one text. */
export function savedForms(text) {
  const crlf = text.replaceAll('\n', '\r\n');
  return {
    'UTF-8': Buffer.from(text),
    'UTF-8 with a BOM and CRLF': Buffer.from(`\ufeff${crlf}`),
    'UTF-16LE with a BOM': Buffer.from(`\ufeff${crlf}`, 'utf16le'),
    'UTF-16BE with a BOM': Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    'no final line end': Buffer.from(text.trimEnd()),
  };
}
