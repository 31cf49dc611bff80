import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { decodeSavedText } from '../../cli/base/files/saved-text.ts';
import { sha256 } from '../../cli/setup/checksums.ts';
import { LARGE_FILE_BYTES, remoteFolder } from '../../cli/setup/sources/release-folder.ts';
import { bucketAddress, openBucket } from './bucket.ts';
import type { Cut, Destination } from './destination.ts';

const POINTER = 'latest/VERSION';

const hashOf = (bytes: Buffer | undefined): string | undefined => bytes && sha256(bytes);

export async function openOss({ identity, version, files, folder }: Cut): Promise<Destination> {
  const bucket = openBucket(bucketAddress(identity.aliyunRoot, process.env));
  const names = [...files.keys()];
  // Read back as a user would, which also finds a bucket that is not public.
  const readBack = async (name: string): Promise<string | undefined> =>
    hashOf(await remoteFolder(`${identity.aliyunRoot}/v${version}`).read(name, LARGE_FILE_BYTES));
  return {
    names,
    async publishedHash(name) {
      const stored = hashOf(await bucket.get(`v${version}/${name}`));
      // The list is small, and goes last: it shows that a publish which is being resumed can be read.
      return stored === files.get(name) && name === names.at(-1) ? readBack(name) : stored;
    },
    async upload(name, bytes) {
      await bucket.put(`v${version}/${name}`, bytes, 'versioned');
      return readBack(name);
    },
    async latestVersion() {
      const pointer = await bucket.get(POINTER);
      return pointer && decodeSavedText(pointer).trim().replace(/^v/, '');
    },
    async finish(makeLatest) {
      if (!makeLatest) return;
      await bucket.put(POINTER, Buffer.from(`v${version}\n`), 'latest');
      // Gives the one-line install a fixed address. After the pointer, since new scripts may know only a new key.
      for (const name of names.filter((each) => each.startsWith('install-'))) {
        await bucket.put(`latest/${name}`, await readFile(join(folder, name)), 'latest');
      }
    },
  };
}
