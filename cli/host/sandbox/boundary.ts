// What a sandbox lets through, as plain data. Commands and the file tools both keep to it.

import { hostCovers } from '../../base/text/urls.ts';

export interface Area {
  /** Absolute, with links resolved. */
  readonly path: string;
  /** In a `temporary` area, commands see the session's private folder in place of what is there. */
  readonly access: 'write' | 'read' | 'hidden' | 'temporary';
  /** What stands in for a read-only path that does not exist, so that no command can create it. */
  readonly placeholder?: 'folder' | 'file';
}

export interface Boundary {
  /** Outer ones first. All else can be read. */
  readonly areas: readonly Area[];
  readonly temporaryFolder: string;
  readonly network: 'closed' | 'open';
  readonly allowedHosts: readonly string[];
}

const folded = (path: string): string => (process.platform === 'darwin' ? path.toLowerCase() : path);

/** Searches ask this for every file, so it compares text only. */
export function accessTo(areas: readonly Area[], path: string): Area['access'] {
  const below = folded(`${path}/`);
  return areas.findLast((area) => area.path === '/' || below.startsWith(folded(`${area.path}/`)))?.access ?? 'read';
}

/** For the file tools, which run in the agent's own process and so see the host's `/proc`. */
export function isOutOfSight({ areas }: Boundary, path: string): boolean {
  return /^\/proc(\/|$)/.test(path) || ['hidden', 'temporary'].includes(accessTo(areas, path));
}

export function mayReach({ network, allowedHosts }: Pick<Boundary, 'network' | 'allowedHosts'>, url: string): boolean {
  return network === 'open' || allowedHosts.some((host) => hostCovers(host, url));
}

export interface Launch {
  readonly words: readonly string[];
  readonly env: NodeJS.ProcessEnv;
  /** The program gets these as descriptors 3 and up. */
  readonly files?: readonly Buffer[];
  /** To be called once the program and all that it started have ended. */
  readonly release?: () => void;
}

export interface Sandbox {
  /** As it stands now. */
  boundary(): Boundary;
  /** How to start a program inside. */
  confine(launch: Launch, cwd: string): Promise<Launch>;
  /** Looks again for the files that rules with wildcards hide. */
  refresh(): void;
  close(): void;
}
