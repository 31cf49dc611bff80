// All that the prompt can do without. It is loaded once the prompt is drawn.
import { openSession } from '../../agent/open-session.ts';
import type { Session } from '../../protocol/session.ts';
import type { Configuration } from '../../settings/configuration.ts';

export { Suggestions } from './appearance/suggestions.ts';
export { Chat } from './conversation/chat.ts';
export { UserShell } from './conversation/user-shell.ts';
export { offerVisionModel } from './conversation/vision.ts';

/** With an `id`, that saved session, whichever the command line named. */
export function open(configuration: Configuration, id?: string): Promise<Session> {
  const saved = { resume: id, continue: false, sessionId: undefined, forkSession: false };
  const flags = { ...configuration.flags, ...(id !== undefined && saved) };
  return openSession({ configuration: { ...configuration, flags }, canAsk: true, isInteractive: true });
}
