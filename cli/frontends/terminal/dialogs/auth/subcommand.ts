import { UserError } from '../../../../base/errors.ts';
import { printProgress, printWarning } from '../../../../base/text/terminal.ts';
import { t } from '../../../../base/text/translate.ts';
import { loadConfiguration } from '../../../../settings/configuration.ts';
import type { Flags } from '../../../../settings/flags.ts';
import { applyAppearance } from '../../appearance/apply.ts';
import { withScreen } from '../../screen.ts';
import { runAuth } from '../auth.ts';

/** Resolves to the exit code, which is 0 only if a model was set up. */
export async function runAuthCommand(flags: Flags): Promise<number> {
  if (!process.stdin.isTTY || !process.stdout.isTTY) {
    throw new UserError(
      'auth asks questions, so it needs a terminal. In a script, set OPENAI_API_KEY, OPENAI_BASE_URL and OPENAI_MODEL.',
    );
  }
  const configuration = await loadConfiguration({ folder: process.cwd(), flags, env: process.env });
  for (const warning of configuration.warnings) printWarning(warning);
  await applyAppearance(configuration, printWarning);
  const choice = await withScreen((host) => runAuth(host, configuration));
  if (choice === undefined) printProgress(t('No model was set up.'));
  return choice === undefined ? 1 : 0;
}
