import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { runMain } from '../../cli/base/console/run-main.ts';
import { printProgress } from '../../cli/base/text/terminal.ts';
import { bundle, packageFiles } from '../bundle.ts';
import { textFile, writeFiles } from '../files.ts';
import { formatNotices, NOTICES_FILE } from '../notices.ts';
import { PROJECT_ROOT, readIdentity, resolveVersion } from '../project.ts';
import { sdkFiles } from '../sdk.ts';

await runMain(async () => {
  const dist = join(PROJECT_ROOT, 'dist');
  const [bundled, sdk] = await Promise.all([
    bundle({ version: resolveVersion(), identity: readIdentity() }),
    sdkFiles(),
  ]);
  for (const folder of ['chunks', 'skills', 'types']) await rm(join(dist, folder), { recursive: true, force: true });
  await writeFiles(dist, [...packageFiles(bundled), ...sdk, textFile(NOTICES_FILE, formatNotices(bundled.components))]);
  // On stderr, because `npm pack --json` runs this and owns stdout.
  printProgress(`Bundled ${join(dist, 'cli.js')}`);
});
