import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import semver from 'semver';
import * as z from 'zod';
import { UserError } from '../cli/base/errors.ts';
import { decodeSavedText } from '../cli/base/files/saved-text.ts';
import type { Identity } from '../cli/base/identity.ts';
import { tryParseJson } from '../cli/base/json.ts';
import { parseHttpUrl } from '../cli/base/text/urls.ts';

/** The checkout. */
export const PROJECT_ROOT = dirname(dirname(fileURLToPath(import.meta.url)));

/** Zip cannot hold an earlier time than 1980. */
const EARLIEST_BUILD_TIME = new Date('1980-01-02T00:00:00Z');

// These values are stamped into sh, PowerShell and cmd scripts, so they hold nothing that needs quoting there.
const name = z.string().regex(/^[a-z0-9][a-z0-9._-]*$/, 'use lower-case letters, digits, ".", "_" and "-"');
const root = z.string().regex(/^https?:\/\/[\w.:/~@+[\]-]*[^/]$/, 'use a plain http(s) address without a final "/"');
export const identitySchema = z.object({
  command: name,
  archiveStem: name,
  npmPackage: z.string().regex(/^(@[a-z0-9][a-z0-9._-]*\/)?[a-z0-9][a-z0-9._-]*$/, 'use an npm package name'),
  githubRoot: root,
  aliyunRoot: root,
  publicKeys: z.array(z.string()),
  revokedKeys: z.array(z.string()).optional(),
  displayName: z
    .string()
    .regex(/^[\p{L}\p{N}][\p{L}\p{N} ._-]{0,39}$/u, 'use up to 40 letters, digits and spaces')
    .optional(),
  homeFolder: z
    .string()
    .regex(/^\.?[a-z0-9][a-z0-9._-]*$/, 'use one folder name, such as .acme')
    .optional(),
  systemFolder: name.optional(),
});

export function readProjectFile(path: string): string {
  return decodeSavedText(readFileSync(join(PROJECT_ROOT, path)));
}

export function readIdentity(): Identity {
  const parsed = identitySchema.safeParse(tryParseJson(readProjectFile('release/identity.json')));
  if (parsed.success) return parsed.data;
  throw new UserError(`Correct release/identity.json:\n${z.prettifyError(parsed.error)}`);
}

/** The given version without a leading `v`, or the one in `package.json`. */
export function resolveVersion(given?: string): string {
  const wanted = given ?? String(JSON.parse(readProjectFile('package.json')).version);
  const version = wanted.replace(/^v/, '');
  if (semver.valid(version) === version) return version;
  throw new UserError(`"${wanted}" is not a version. Give one like 1.2.3 or 1.2.3-rc.1.`);
}

/** A field of the checked-out commit, by its git format, or `undefined` outside a repository. */
function commitField(format: string): string | undefined {
  if (!existsSync(join(PROJECT_ROOT, '.git'))) return undefined;
  const args = ['log', '-1', '--no-show-signature', `--format=${format}`];
  try {
    return execFileSync('git', args, { cwd: PROJECT_ROOT, encoding: 'utf8', stdio: 'pipe' }).trim();
  } catch {
    return undefined;
  }
}

export function headCommit(): string | undefined {
  return commitField('%H');
}

/** The time on everything in an archive: `SOURCE_DATE_EPOCH`, else the commit's, else a fixed one. Never the clock. */
export function buildTime(): Date {
  const seconds = process.env.SOURCE_DATE_EPOCH || commitField('%ct') || '0';
  if (!/^\d{1,10}$/.test(seconds)) {
    throw new UserError(`SOURCE_DATE_EPOCH is "${seconds}". Set it to whole seconds since 1970, or unset it.`);
  }
  return new Date(Math.max(Number(seconds) * 1000, EARLIEST_BUILD_TIME.getTime()));
}

/** `npm run` changes to the checkout, but a path on its command line means the folder where it was typed. */
export function typedPath(path: string): string {
  return resolve(process.env.INIT_CWD ?? '.', path);
}

/** A URL as it is, or else a typed path. */
export function typedLocation(location: string): string {
  return parseHttpUrl(location) ? location : typedPath(location);
}
