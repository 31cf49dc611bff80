import type { Identity } from './identity.ts';

export interface Build {
  readonly version: string;
  readonly identity: Identity;
}

/** Replaced by the bundler. Code that the build scripts also import takes these values as arguments instead. */
declare const STAMPED_BUILD: Build;

export const build: Build = STAMPED_BUILD;
