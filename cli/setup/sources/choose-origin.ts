import { resolve } from 'node:path';
import { UserError } from '../../base/errors.ts';
import { displayUrl, parseHttpUrl, splitLogin } from '../../base/text/urls.ts';
import type { Origin } from '../receipt.ts';
import { isChannelName } from '../release-index.ts';

export interface SourceFlags {
  readonly mirror?: 'auto' | 'github' | 'aliyun';
  readonly baseUrl?: string;
  readonly archive?: string;
  readonly version?: string;
  readonly channel?: string;
}

function checked(url: string): string {
  if (parseHttpUrl(splitLogin(url).address) !== undefined) return url;
  throw new UserError(`${displayUrl(url)} must begin with https:// or http://. For a folder, use --archive.`);
}

/** The flags, with the install scripts' variables for what they leave out. A source among the flags outranks all three. */
export function withSourceVariables<Flags extends SourceFlags>(flags: Flags, env: NodeJS.ProcessEnv): Flags {
  const version = flags.version ?? (flags.channel ? undefined : env.QWEN_INSTALL_VERSION || undefined);
  const chosen = { ...flags, version, channel: flags.channel ?? (env.QWEN_INSTALL_CHANNEL || undefined) };
  if (chosen.channel !== undefined && !isChannelName(chosen.channel))
    throw new UserError('--channel must be a name in lower case, such as stable or preview.');
  if ((flags.archive ?? flags.baseUrl ?? flags.mirror) !== undefined) return chosen;
  const { QWEN_INSTALL_ARCHIVE: archive, QWEN_INSTALL_BASE_URL: baseUrl, QWEN_INSTALL_MIRROR: mirror } = env;
  if (mirror && !['auto', 'github', 'aliyun'].includes(mirror))
    throw new UserError('QWEN_INSTALL_MIRROR must be auto, github or aliyun.');
  return { ...chosen, archive: archive || undefined, baseUrl: baseUrl || undefined, mirror: mirror || undefined };
}

/** The source that the flags name, else the remembered one. The variables for the mirrors' roots apply to both. */
export function chooseOrigin(flags: SourceFlags, remembered: Origin | undefined): Origin | undefined {
  if (flags.archive !== undefined) return { kind: 'archive', path: resolve(flags.archive) };
  if (flags.baseUrl !== undefined) return { kind: 'base-url', url: checked(flags.baseUrl) };
  const earlier = remembered?.kind === 'mirror' ? remembered : undefined;
  const mirror = flags.mirror ?? earlier?.mirror;
  if (mirror === undefined) return remembered;
  const { QWEN_INSTALL_GITHUB_URL: github, QWEN_INSTALL_ALIYUN_URL: aliyun } = process.env;
  return {
    kind: 'mirror',
    mirror,
    githubRoot: github ? checked(github) : earlier?.githubRoot,
    aliyunRoot: aliyun ? checked(aliyun) : earlier?.aliyunRoot,
  };
}
