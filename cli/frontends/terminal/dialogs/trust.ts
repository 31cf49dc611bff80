import { basename, dirname, relative } from 'node:path';
import { t } from '../../../base/text/translate.ts';
import type { Configuration } from '../../../settings/configuration.ts';
import { saveTrust, type TrustLevel } from '../../../settings/trust.ts';
import type { DialogHost } from '../host.ts';
import { shortPath } from '../short-path.ts';
import { plainLine } from './frame.ts';
import { choose } from './prompts.ts';

/** True once an answer is saved, and the configuration has to be loaded again. Esc leaves the folder undecided. */
export async function askTrust(host: DialogHost, configuration: Configuration): Promise<boolean> {
  const { root, waiting } = configuration;
  const level = await choose<TrustLevel>(host, {
    title: t('Do you trust this folder?'),
    notes: [
      plainLine(shortPath(root)),
      t('These wait for your answer. They can run commands and choose where your key is sent:'),
      ...waiting.map((path) => `  ${plainLine(relative(root, path))}`),
    ],
    options: [
      { value: 'TRUST_FOLDER', label: t('Trust this folder'), detail: basename(root) || root },
      { value: 'TRUST_PARENT', label: t('Trust its parent folder'), detail: dirname(root) },
      { value: 'DO_NOT_TRUST', label: t('Do not trust it'), detail: t('Skip them, and ask before every change') },
    ],
    isUnexpected: true,
    apply: (answer) => saveTrust(configuration, answer),
  });
  return level !== undefined;
}
