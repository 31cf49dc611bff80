import { from } from '../../../base/lazy.ts';
import { t } from '../../../base/text/translate.ts';
import { APPROVAL_MODES } from '../../../settings/flags.ts';
import type { ScreenCommand } from '../host.ts';

export type RunOnScreen = ScreenCommand['run'];

const model = (): Promise<typeof import('./commands/model.ts')> => import('./commands/model.ts');
const approvals = (): Promise<typeof import('./commands/approvals.ts')> => import('./commands/approvals.ts');
const preferences = (): Promise<typeof import('./commands/preferences.ts')> => import('./commands/preferences.ts');
const history = (): Promise<typeof import('./commands/history.ts')> => import('./commands/history.ts');

/** A function, since the descriptions follow the interface's language. */
export const dialogCommands = (): ScreenCommand[] => [
  { name: 'auth', description: t('Connect a model'), run: from(model, 'auth') },
  { name: 'model', description: t('Choose the model'), hint: '[--fast] [id]', run: from(model, 'model') },
  {
    name: 'settings',
    description: t('Change the settings'),
    run: from(() => import('./commands/settings.ts'), 'settings'),
  },
  {
    name: 'approval-mode',
    description: t('Choose what runs without asking'),
    subcommands: APPROVAL_MODES,
    run: from(approvals, 'approvalMode'),
  },
  {
    name: 'permissions',
    description: t('Show, add or remove permission rules'),
    hint: '[allow|ask|deny|remove RULE]',
    subcommands: ['allow', 'ask', 'deny', 'remove'],
    run: from(approvals, 'permissions'),
  },
  {
    name: 'memory',
    description: t('Edit the instruction files'),
    hint: '[show | add [--global] TEXT]',
    subcommands: ['show', 'add'],
    run: from(() => import('./commands/memory.ts'), 'memory'),
  },
  { name: 'theme', description: t('Choose the colours'), hint: '[name]', run: from(preferences, 'theme') },
  { name: 'vim', description: t('Turn vim keys on or off'), run: from(preferences, 'vim') },
  {
    name: 'language',
    description: t('Choose the language of the interface or the replies'),
    hint: '[ui CODE | output NAME]',
    subcommands: ['ui', 'output'],
    run: from(() => import('./commands/language.ts'), 'language'),
  },
  { name: 'resume', description: t('Go on with an earlier session'), hint: '[id]', run: from(history, 'resume') },
  { name: 'rewind', description: t('Go back to an earlier prompt'), run: from(history, 'rewind') },
];
