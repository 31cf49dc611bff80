// The layout that OSS and a folder share: `vX.Y.Z/`, `latest/` and the index.

import { UserError } from '../../cli/base/errors.ts';
import { decodeSavedText } from '../../cli/base/files/saved-text.ts';
import { printWarning } from '../../cli/base/text/terminal.ts';
import { CHECKSUM_LIST, parseChecksums, sha256 } from '../../cli/setup/checksums.ts';
import { versionOfTag } from './catalog.ts';
import type { Cut, Destination, Upload } from './destination.ts';

const POINTER = 'latest/VERSION';

export interface FileStore {
  get(key: string): Promise<Buffer | undefined>;
  put(key: string, bytes: Buffer, kind: 'versioned' | 'latest'): Promise<void>;
  remove(key: string): Promise<void>;
  /** The names of the folders at the top, or `undefined` if they may not be listed. */
  folders(): Promise<string[] | undefined>;
}

type ReadPublished = Destination['readPublished'];

const hashOf = (bytes: Buffer | undefined): string | undefined => bytes && sha256(bytes);

function uploadTo(store: FileStore, { version, files }: Cut, readAsUser: ReadPublished): Upload {
  const names = [...files.keys()];
  return {
    names,
    async publishedHash(name) {
      const stored = hashOf(await store.get(`v${version}/${name}`));
      // The list is small, and goes last: it shows that a publish which is being resumed can be read.
      return stored === files.get(name) && name === names.at(-1) ? hashOf(await readAsUser(version, name)) : stored;
    },
    async send(name, bytes) {
      await store.put(`v${version}/${name}`, bytes, 'versioned');
      return hashOf(await readAsUser(version, name));
    },
  };
}

/** `readAsUser` reads an upload back from the public address, where that is another way in. */
export function fileTree(label: string, store: FileStore, readAsUser?: ReadPublished): Destination {
  const readPublished: ReadPublished = (version, name) => store.get(`v${version}/${name}`);
  let hasWarned = false;

  async function replace(key: string, bytes: Buffer): Promise<void> {
    if (!(await store.get(key))?.equals(bytes)) await store.put(key, bytes, 'latest');
  }
  async function versions(): Promise<string[]> {
    const folders = await store.folders();
    if (folders === undefined && !hasWarned) {
      hasWarned = true;
      printWarning(`This key may not list ${label}, so older versions stay out of the index. "promote" adds one.`);
    }
    const found: string[] = [];
    for (const version of (folders ?? []).map(versionOfTag))
      if (version !== undefined && (await readPublished(version, CHECKSUM_LIST))) found.push(version);
    return found;
  }
  async function latestVersion(): Promise<string | undefined> {
    const pointer = await store.get(POINTER);
    return pointer && versionOfTag(decodeSavedText(pointer).trim().replace(/^v?/, 'v'));
  }
  /** Name to hash, or `undefined` when the version is not there. */
  async function scriptsOf(version: string): Promise<[string, string][] | undefined> {
    const list = await readPublished(version, CHECKSUM_LIST);
    return list && [...parseChecksums(list)].filter(([name]) => /^install-[\w.-]+$/.test(name));
  }
  async function prepareLatest(version: string): Promise<() => Promise<void>> {
    const damaged = (name: string): UserError =>
      new UserError(`${label}/v${version}/${name} is missing or damaged, so ${version} cannot be latest. Restore it.`);
    const scripts = await scriptsOf(version);
    if (scripts === undefined && (await latestVersion()) !== version) throw damaged(CHECKSUM_LIST);
    const writes = new Map<string, Buffer>([[POINTER, Buffer.from(`v${version}\n`)]]);
    // They give the one-line install a fixed address. After the pointer, since new scripts may know only a new key.
    for (const [name, hash] of scripts ?? []) {
      const script = await readPublished(version, name);
      if (script === undefined || sha256(script) !== hash) throw damaged(name);
      writes.set(`latest/${name}`, script);
    }
    return async () => {
      for (const [key, bytes] of writes) await replace(key, bytes);
    };
  }
  async function clearLatest(): Promise<void> {
    const latest = await latestVersion();
    for (const [name] of (latest && (await scriptsOf(latest))) || []) await store.remove(`latest/${name}`);
    await store.remove(POINTER);
  }
  return {
    label,
    indexFiles: { read: store.get, write: replace, remove: store.remove },
    openUpload: async (cut) => uploadTo(store, cut, readAsUser ?? readPublished),
    versions,
    readPublished,
    latestVersion,
    prepareLatest,
    clearLatest,
  };
}
