import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../cli/base/errors.ts';
import { decodeSavedText } from '../cli/base/files/saved-text.ts';

export const NOTICES_FILE = 'THIRD_PARTY_NOTICES';

/** Someone else's software that ships inside ours. */
export interface Component {
  readonly name: string;
  readonly version: string;
  /** An SPDX expression. */
  readonly license: string;
  readonly notice: string;
}

export function npmComponent(folder: string): Component {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const texts = readdirSync(folder)
    .filter((file) => /^(licen[cs]e|copying|notice)/i.test(file))
    .sort()
    .map((file) => decodeSavedText(readFileSync(join(folder, file))).trim());
  if (typeof license !== 'string') {
    throw new UserError(`${name} is in the bundle but declares no licence. Replace it with a package that does.`);
  }
  return {
    name,
    version,
    license,
    notice: texts.join('\n\n') || `Its package declares ${license}, and has no licence file.`,
  };
}

export function formatNotices(components: readonly Component[]): string {
  const sections = components.map(
    ({ name, version, license, notice }) => `${'='.repeat(78)}\n${name} ${version} (${license})\n\n${notice}\n`,
  );
  return ['This product includes the following software.\n', ...new Set(sections.sort())].join('\n');
}
