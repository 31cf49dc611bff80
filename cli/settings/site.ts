import { join } from 'node:path';
import { bundleFolder } from '../base/files/paths.ts';
import type { JsonObject } from '../base/json.ts';
import { readJsonFile } from './json-file.ts';
import type { Layer } from './merge.ts';

/** Where a company's build keeps its own files, beside `cli.js`. */
export const SITE_FOLDER = 'site';
export const SITE_DEFAULTS = 'system-defaults.json';
export const SITE_POLICY = 'policy.json';

/** Only the one-file `cli.js` has this. It may be saved anywhere, so a folder beside it could be anyone's. */
declare const STAMPED_SITE: { readonly defaults?: JsonObject; readonly policy?: JsonObject } | undefined;

export const stampedSite = typeof STAMPED_SITE === 'undefined' ? undefined : STAMPED_SITE;

/** For the one-file build it is only a name for messages. */
export function sitePath(name: string): string {
  return stampedSite === undefined ? join(bundleFolder(), SITE_FOLDER, name) : `the built-in ${name}`;
}

/** A layer's values as written: not expanded, checked or merged. */
export async function writtenValues({ scope, path }: Pick<Layer, 'scope' | 'path'>): Promise<JsonObject> {
  return scope === 'site' && stampedSite !== undefined ? (stampedSite.defaults ?? {}) : readJsonFile(path);
}
