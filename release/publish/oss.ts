import { LARGE_FILE_BYTES, remoteFolder } from '../../cli/setup/sources/release-folder.ts';
import { openBucket } from './bucket.ts';
import { bucketAddress } from './bucket-address.ts';
import type { Destination } from './destination.ts';
import { fileTree } from './file-tree.ts';

export function openOss(root: string): Destination {
  // Uploads are read back as a user would read them, which also finds a bucket that is not public.
  return fileTree(root, openBucket(bucketAddress(root, process.env)), (version, name) =>
    remoteFolder(`${root}/v${version}`).read(name, LARGE_FILE_BYTES),
  );
}
