import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { writeFileAtomically } from '../base/atomic-file.ts';
import { qwenHome } from '../base/paths.ts';

/** Records the installer's `--source`: who distributed this copy. It is never sent anywhere. */
export async function writeSourceLabel(source: string): Promise<void> {
  await mkdir(qwenHome(), { recursive: true });
  await writeFileAtomically(join(qwenHome(), 'source.json'), `${JSON.stringify({ source })}\n`);
}
