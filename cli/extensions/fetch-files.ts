// Brings an extension's files from a folder or a git repository.

import { copyFile, lstat, mkdir, readdir, realpath, symlink } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { codeOf, messageOf, UserError } from '../base/errors.ts';
import { isInside } from '../base/files/paths.ts';
import { displayUrl, parseHttpUrl } from '../base/text/urls.ts';
import { isSocks, type ProxyServer, proxyFor, proxySettings } from '../host/network/proxy.ts';
import { Runner } from '../host/runner/runner.ts';
import { withProxy } from '../settings/environment.ts';
import type { ExtensionContext } from './context.ts';
import { ORIGIN_FILE, type Origin, VALUES_FILE } from './records.ts';

const MAX_FILES = 100_000;
const MAX_MEGABYTES = 1024;
const COMMIT = /^[0-9a-f]{7,64}$/i;
/** A source must not bring records of its own, which could claim another origin. */
const LEFT_OUT = new Set(['.git', ORIGIN_FILE, VALUES_FILE]);

export function isGitUrl(source: string): boolean {
  return /^((https?|ssh|git|file):\/\/|\w[\w.-]*@[\w.-]+:)/.test(source);
}

export function shownSource({ source, ref }: Origin): string {
  return isGitUrl(source) ? `${displayUrl(source)}${ref ? ` at ${ref}` : ''}` : source;
}

/** Git would miss one in `HTTP_PROXY` or `.env`, and misread a password that is not escaped. */
function socksProxyFor(
  source: string,
  { configuration: { env, resolved } }: ExtensionContext,
): ProxyServer | undefined {
  const url = parseHttpUrl(source);
  const proxy = url && proxyFor(url, proxySettings(env, resolved.origins.proxy));
  return proxy && isSocks(proxy) ? proxy : undefined;
}

/** Returns the commit. */
export async function cloneInto(folder: string, origin: Origin, context: ExtensionContext): Promise<string> {
  const { configuration, signal, askSetting } = context;
  // Inside a session, git's own prompt for a password would fight with ours for the terminal.
  const isInteractive = askSetting !== undefined;
  const env = isInteractive ? {} : { GIT_TERMINAL_PROMPT: '0' };
  const socks = socksProxyFor(origin.source, context);
  const runner = new Runner(withProxy(configuration.shellEnv, socks?.url.href ?? configuration.resolved.proxy));
  const git = async (...args: string[]): Promise<string> => {
    const { code, stdout, stderr } = await runner.run(['git', ...args], { env, signal, isInteractive });
    if (code !== 0) throw new Error(stderr.toString());
    return stdout.toString();
  };
  try {
    const { source, ref = '' } = origin;
    const inClone = ['--git-dir', join(folder, '.git'), '--work-tree', folder];
    if (COMMIT.test(ref)) {
      // A server names only branches and tags, so a commit has to be looked up in the whole history.
      await git('clone', '--quiet', '--no-checkout', '--', source, folder);
      await git(...inClone, 'checkout', '--quiet', ref, '--');
    } else await git('clone', '--quiet', '--depth=1', ...(ref ? [`--branch=${ref}`] : []), '--', source, folder);
    return (await git(...inClone, 'rev-parse', 'HEAD')).trim();
  } catch (error) {
    signal?.throwIfAborted();
    if (codeOf(error) === 'ENOENT') throw new UserError('git was not found. Install it, or install from a folder.');
    const said = messageOf(error)
      .replace(/\/\/[^/\s]*@/g, '//')
      .trim();
    const proxyAdvice = socks ? `the proxy in ${socks.origin}, ` : '';
    throw new UserError(
      `Cannot clone ${shownSource(origin)}. Check ${proxyAdvice}the address, any --ref and your access. Git said:\n${said}`,
    );
  }
}

/** Copies files, folders and the links between them. A link that leads outside would hand the model any file. */
export async function copyFiles(source: string, target: string): Promise<void> {
  const top = await realpath(source);
  let [files, bytes] = [0, 0];
  async function copyFolder(path: string): Promise<void> {
    await mkdir(join(target, path));
    for (const name of (await readdir(join(top, path))).filter((each) => !LEFT_OUT.has(each))) {
      const [from, to] = [join(top, path, name), join(target, path, name)];
      const stats = await lstat(from);
      bytes += stats.size;
      if (++files > MAX_FILES || bytes > MAX_MEGABYTES * 2 ** 20) {
        throw new UserError(`${source} is over ${MAX_FILES} files or ${MAX_MEGABYTES} MB. Use "link" on a folder.`);
      }
      if (stats.isDirectory()) await copyFolder(join(path, name));
      else if (stats.isFile()) await copyFile(from, to);
      else if (stats.isSymbolicLink()) {
        const real = await realpath(from).catch(() => undefined);
        if (real === undefined) continue;
        if (!isInside(top, real)) {
          throw new UserError(`${from} is a link that leads out of the extension. Put a copy in its place.`);
        }
        await symlink(relative(join(top, path), real) || '.', to);
      }
    }
  }
  await copyFolder('');
}
