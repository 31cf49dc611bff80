import { labelled } from '../../base/text/markdown.ts';
import { t } from '../../base/text/translate.ts';
import type { CommandInfo, SessionState } from '../../protocol/state.ts';
import { dialogCommands } from './dialogs/screen-commands.ts';
import type { ScreenCommand } from './host.ts';
import { ideCommand } from './ide.ts';

function screenCommands(): ScreenCommand[] {
  return [
    {
      name: 'help',
      aliases: ['?'],
      description: t('List the commands'),
      run: async (_, host) => {
        const commands = allCommands(host.session()?.state());
        host.print(labelled(commands.map(({ name, description }) => [`/${name}`, t(description)])));
        host.print(t('Press ? on an empty line for the keys.'));
      },
    },
    ...dialogCommands(),
    ideCommand(),
    { name: 'quit', aliases: ['exit'], description: t('Leave'), run: async (_, host) => void host.quit() },
  ];
}

/** The screen's commands outrank the session's. */
export function allCommands(state: SessionState | undefined): CommandInfo[] {
  const own = screenCommands();
  const others = state?.commands.filter(({ name }) => !own.some((command) => command.name === name)) ?? [];
  return [...own, ...others].sort((one, other) => (one.name < other.name ? -1 : 1));
}

export function findScreenCommand(text: string): { command: ScreenCommand; args: string } | undefined {
  const [, word, args = ''] = /^\/(\S+)\s*(.*)$/s.exec(text) ?? [];
  const command = screenCommands().find(({ name, aliases = [] }) => [name, ...aliases].some((each) => each === word));
  return command && { command, args: args.trim() };
}
