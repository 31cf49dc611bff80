import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { messageOf, UserError } from '../../base/errors.ts';
import type { InstallRequest } from '../install.ts';
import type { Origin } from '../receipt.ts';
import { machineTarget, nativePaths } from '../targets.ts';

function originOptions(origin: Origin): Record<string, string | undefined> {
  if (origin.kind === 'archive') return { archive: origin.path };
  if (origin.kind === 'base-url') return { 'base-url': origin.url };
  return { mirror: origin.mirror, 'github-root': origin.githubRoot, 'aliyun-root': origin.aliyunRoot };
}

/**
 * Hands over to the new build's own `lib/setup.js`, as the scripts do, so that each release installs itself.
 * Resolves to whether it succeeded; it prints its own messages.
 */
export async function runSetup({
  folder,
  places,
  origin,
  archiveSha256,
  wantedVersion,
}: InstallRequest): Promise<boolean> {
  const options = {
    'lib-dir': places.libDir,
    'bin-dir': places.binDir,
    'archive-sha256': archiveSha256,
    version: wantedVersion,
    ...originOptions(origin),
  };
  const args = Object.entries(options).map(([name, value = '']) => `--${name}=${value}`);
  const child = spawn(join(folder, nativePaths(machineTarget()).node), [join(folder, 'lib', 'setup.js'), ...args], {
    stdio: ['ignore', 'inherit', 'inherit'],
    env: { ...process.env, NODE_OPTIONS: '' },
  });
  const [code, signal] = await once(child, 'exit').catch((error: unknown) => [messageOf(error)]);
  if (code === 0 || code === 1) return code === 0;
  throw new UserError(
    `The new version's setup ended early (${code ?? signal}). Run the update again, or try another version.`,
  );
}
