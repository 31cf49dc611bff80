import { randomBytes } from 'node:crypto';

/** Servers omit ids or reuse them, so calls get their own. Nine letters and digits is the form that Mistral demands. */
export function newCallId(): string {
  return randomBytes(18).toString('base64url').replace(/[-_]/g, '0').slice(0, 9);
}
