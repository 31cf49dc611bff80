import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { runMain } from '../../cli/base/console/run-main.ts';
import { printProgress } from '../../cli/base/text/terminal.ts';
import { bundle } from '../bundle.ts';
import { textFile, writeFiles } from '../files.ts';
import { formatNotices, NOTICES_FILE } from '../notices.ts';
import { PROJECT_ROOT, readIdentity, resolveVersion } from '../project.ts';
import { sdkFiles } from '../sdk.ts';

await runMain(async () => {
  const dist = join(PROJECT_ROOT, 'dist');
  const [{ files, components }, sdk] = await Promise.all([
    bundle({ version: resolveVersion(), identity: readIdentity() }),
    sdkFiles(),
  ]);
  for (const folder of ['chunks', 'skills', 'types']) await rm(join(dist, folder), { recursive: true, force: true });
  await writeFiles(dist, [
    ...files.map((file) => ({ ...file, executable: file.path === 'cli.js' })),
    ...sdk,
    textFile(NOTICES_FILE, formatNotices(components)),
  ]);
  // On stderr, because `npm pack --json` runs this and owns stdout.
  printProgress(`Bundled ${join(dist, 'cli.js')}`);
});
