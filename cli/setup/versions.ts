import { UserError } from '../base/errors.ts';

export function isVersion(text: string): boolean {
  return /^\d+\.\d+\.\d+([-+][A-Za-z0-9.+-]+)?$/.test(text);
}

/** The value of `--version` without its `v`, or `undefined` for the latest. */
export function parseWantedVersion(given: string | undefined): string | undefined {
  if (given === undefined || given === 'latest') return undefined;
  const version = given.replace(/^v/, '');
  if (isVersion(version)) return version;
  throw new UserError('--version must be latest, or like 1.2.3 or v1.2.3.');
}
