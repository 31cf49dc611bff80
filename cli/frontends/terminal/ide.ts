// What every start loads of the editor integration. The rest is loaded only in an editor's terminal.

import { t } from '../../base/text/translate.ts';
import { detectEditor, EDITOR_NAMES } from '../../ide/editors.ts';
import type { EditorLink } from '../../ide/link.ts';
import type { RunOnScreen, TerminalHost } from './host.ts';

const load = (): Promise<typeof import('./dialogs/commands/ide.ts')> => import('./dialogs/commands/ide.ts');

export async function joinEditor(host: TerminalHost, warn: (text: string) => void): Promise<EditorLink | undefined> {
  const editor = detectEditor(host.configuration().shellEnv);
  return editor && (await load()).openLink(host, editor, warn);
}

export const runIde: RunOnScreen = async (args, host) => {
  if (host.editor) return (await load()).runIdeCommand(args, host, host.editor);
  const editors = EDITOR_NAMES.join(', ');
  host.print(
    t('Editor integration is not supported in this terminal. Start in the terminal of one of these: {{editors}}.', {
      editors,
    }),
  );
};
