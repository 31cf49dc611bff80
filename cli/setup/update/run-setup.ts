import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { messageOf, UserError } from '../../base/errors.ts';
import type { InstallRequest } from '../install.ts';
import type { Origin } from '../receipt.ts';
import { withoutLogins } from '../sources/credentials.ts';
import { machineTarget, nativePaths } from '../targets.ts';

function originOptions(origin: Origin): Record<string, string | undefined> {
  if (origin.kind === 'archive') return { archive: origin.path };
  if (origin.kind === 'base-url') return { 'base-url': origin.url };
  return { mirror: origin.mirror, 'github-root': origin.githubRoot, 'aliyun-root': origin.aliyunRoot };
}

/**
 * Hands over to the new build's own `lib/setup.js`, as the scripts do, so that each release installs itself.
 * Resolves to whether it succeeded. It prints its own messages, which leave stdout free if that is for JSON.
 */
export async function runSetup(request: InstallRequest, keepsStdout: boolean): Promise<boolean> {
  const { folder, places, origin } = request;
  const options = {
    'lib-dir': places.libDir,
    'bin-dir': places.binDir,
    'archive-sha256': request.archiveSha256,
    version: request.wantedVersion,
    verified: request.verifiedBy,
    'signed-by': request.signer?.replace(/-----.*-----|\s/g, ''),
    channel: request.channel,
    ...originOptions(withoutLogins(origin)),
  };
  const whole = originOptions(origin);
  const addresses = {
    QWEN_INSTALL_BASE_URL: whole['base-url'],
    QWEN_INSTALL_GITHUB_URL: whole['github-root'],
    QWEN_INSTALL_ALIYUN_URL: whole['aliyun-root'],
  };
  const args = Object.entries(options).map(([name, value = '']) => `--${name}=${value}`);
  const child = spawn(join(folder, nativePaths(machineTarget()).node), [join(folder, 'lib', 'setup.js'), ...args], {
    stdio: ['ignore', keepsStdout ? 2 : 'inherit', 'inherit'],
    env: { ...process.env, ...addresses, NODE_OPTIONS: '' },
  });
  const [code, signal] = await once(child, 'exit').catch((error: unknown) => [messageOf(error)]);
  if (code === 0 || code === 1) return code === 0;
  throw new UserError(
    `The new version's setup ended early (${code ?? signal}). Run the update again, or try another version.`,
  );
}
