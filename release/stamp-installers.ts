import { createPublicKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { UserError } from '../cli/base/errors.ts';
import type { Identity } from '../cli/base/identity.ts';
import { type BuiltFile, textFile } from '../packaging/files.ts';
import { PROJECT_ROOT } from '../packaging/project.ts';

function modulusAndExponent(pem: string): string {
  const { n = '', e = '' } = createPublicKey(pem).export({ format: 'jwk' });
  return [n, e].map((number) => Buffer.from(number, 'base64url').toString('base64')).join(':');
}

/** A key in the form that each script can use with stock tools. */
const KEY_FORMS: Readonly<Record<string, (pem: string) => string>> = {
  '.sh': (pem) => createPublicKey(pem).export({ type: 'spki', format: 'der' }).toString('base64'),
  // Windows PowerShell 5.1 cannot import PEM.
  '.ps1': modulusAndExponent,
  // cmd cannot check a signature, and only needs to know that there is one.
  '.bat': () => 'key',
};

/** One of the scripts in `installers/`, with an identity's names, addresses and keys in place of the default ones. */
export function stampInstaller(name: string, identity: Identity): BuiltFile {
  const values = {
    COMMAND: identity.command,
    STEM: identity.archiveStem,
    NPM_PACKAGE: identity.npmPackage,
    GITHUB_ROOT: identity.githubRoot,
    ALIYUN_ROOT: identity.aliyunRoot,
    HOME_FOLDER: identity.homeFolder ?? '.qwen',
    PUBLIC_KEYS: identity.publicKeys.map((pem) => KEY_FORMS[extname(name)]?.(pem)).join(' '),
  };
  let script = readFileSync(join(PROJECT_ROOT, 'installers', name), 'utf8');
  for (const [variable, value] of Object.entries(values)) {
    const assignment = new RegExp(`^( *(?:set "|\\$)?${variable} ?= ?'?)[^'"\\r\\n]*`, 'm');
    if (!assignment.test(script))
      throw new UserError(`installers/${name} does not set ${variable}. Restore that line.`);
    script = script.replace(assignment, (_, start: string) => start + value);
  }
  return textFile(name, script, name.endsWith('.sh'));
}
