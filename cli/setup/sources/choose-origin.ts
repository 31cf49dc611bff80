import { resolve } from 'node:path';
import { UserError } from '../../base/errors.ts';
import { displayUrl, parseHttpUrl } from '../../base/text/urls.ts';
import type { Origin } from '../receipt.ts';

export interface SourceFlags {
  readonly mirror?: 'auto' | 'github' | 'aliyun';
  readonly baseUrl?: string;
  readonly archive?: string;
}

function checked(url: string): string {
  if (parseHttpUrl(url) !== undefined) return url;
  throw new UserError(`${displayUrl(url)} must begin with https:// or http://. For a folder, use --archive.`);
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
