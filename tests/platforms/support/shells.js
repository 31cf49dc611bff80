import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { sharedFolder } from '../../support/files.js';
import { run } from '../../support/processes.js';

const BUSYBOX = '/bin/busybox';

/** A PATH of busybox alone: no Node, no curl and no openssl. */
export function busyboxTools() {
  return sharedFolder('busybox', async (folder) => {
    for (const applet of (await run(BUSYBOX, ['--list'])).stdout.split('\n'))
      symlinkSync(BUSYBOX, join(folder, applet));
  });
}
