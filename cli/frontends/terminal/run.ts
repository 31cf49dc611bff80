import { Editor, matchesKey } from '@earendil-works/pi-tui';
import { openSession } from '../../agent/open-session.ts';
import { loadConfiguration } from '../../settings/configuration.ts';
import type { Flags } from '../../settings/flags.ts';
import { theme } from './look/theme.ts';
import { Screen } from './screen.ts';

export async function runTerminal(_words: readonly string[], flags: Flags): Promise<void> {
  const configuration = await loadConfiguration({ folder: process.cwd(), flags, env: process.env });
  const session = await openSession({ configuration, canAsk: false, isInteractive: true });
  const screen = new Screen();
  const { dim, accent } = theme;
  const selectList = { selectedPrefix: accent, selectedText: accent, description: dim, scrollInfo: dim, noMatch: dim };
  const editor = new Editor(screen.tui, { borderColor: dim, selectList });
  editor.onSubmit = (text) => void session.send({ type: 'prompt', text });
  session.subscribe((event) => (event.type === 'reply' || event.type === 'command_output') && screen.print(event.text));
  screen.tui.addInputListener((data) => (matchesKey(data, 'ctrl+c') ? process.exit(0) : undefined));
  screen.open({
    focus: editor,
    render: (width) => [...editor.render(width), 'Type your message'],
    parksCursor: () => false,
  });
}
