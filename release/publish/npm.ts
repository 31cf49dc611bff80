import { mkdtemp, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import semver from 'semver';
import { messageOf } from '../../cli/base/errors.ts';
import { sha256OfFile } from '../../cli/setup/checksums.ts';
import { runNpm } from '../../packaging/npm.ts';
import { npmTarballName } from '../assets/npm-tarball.ts';
import type { Cut, Destination } from './destination.ts';

const ADVICE = 'Check the registry and NPM_TOKEN, and run the command again to go on.';
/** A registry's caches may take a while to show a new version. */
const READ_BACK_WAITS_MS = [0, 2000, 5000, 15_000, 30_000, 60_000];

function undefinedIfUnknown(error: unknown): undefined {
  if (/\b(E404|ETARGET)\b/.test(messageOf(error))) return undefined;
  throw error;
}

/** The registry that the user's npm configuration gives for a package. */
export async function registryOf(name: string): Promise<string> {
  const setting = (key: string): Promise<string> => runNpm(['config', 'get', key], tmpdir(), ADVICE);
  const scoped = name.startsWith('@') ? await setting(`${name.split('/')[0]}:registry`) : 'undefined';
  return (scoped === 'undefined' ? await setting('registry') : scoped).replace(/\/?$/, '/');
}

/** The tarball is published under a side tag, read back, and then given the `latest` tag. */
export async function openNpm({ identity, version, folder }: Cut): Promise<Destination> {
  const { npmPackage, archiveStem } = identity;
  const [spec, tarball] = [`${npmPackage}@${version}`, npmTarballName(archiveStem)];
  const { NPM_TOKEN: token } = process.env;
  // Through the environment, so that the token is in no file and on no command line.
  const env = token
    ? { [`npm_config_${(await registryOf(npmPackage)).replace(/^https?:/, '')}:_authToken`]: token }
    : {};
  const npm = (args: string[], cwd = tmpdir()): Promise<string> =>
    runNpm([...args, '--prefer-online'], cwd, ADVICE, env);

  async function publishedHash(): Promise<string | undefined> {
    const scratch = await mkdtemp(join(tmpdir(), 'qwen-read-back-'));
    try {
      // With an empty cache, or npm would answer from the copy that it has just sent.
      await npm(['pack', spec, '--cache', join(scratch, 'cache')], scratch);
      return await sha256OfFile(join(scratch, (await readdir(scratch)).find((name) => name.endsWith('.tgz')) ?? ''));
    } catch (error) {
      return undefinedIfUnknown(error);
    } finally {
      await rm(scratch, { recursive: true, force: true });
    }
  }
  return {
    names: [tarball],
    publishedHash,
    async upload() {
      await npm(['publish', join(folder, tarball), '--tag', semver.prerelease(version) ? 'next' : 'staged']);
      for (const wait of READ_BACK_WAITS_MS) {
        const hash = await sleep(wait).then(publishedHash);
        if (hash !== undefined) return hash;
      }
      return undefined;
    },
    latestVersion: () => npm(['view', npmPackage, 'dist-tags.latest']).catch(undefinedIfUnknown),
    async finish(makeLatest) {
      if (makeLatest) await npm(['dist-tag', 'add', spec, 'latest']);
    },
  };
}
