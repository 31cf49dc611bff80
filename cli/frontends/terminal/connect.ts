// All that the prompt can do without. It is loaded once the prompt is drawn.

import { openSession } from '../../agent/open-session.ts';
import type { Session } from '../../protocol/session.ts';
import type { Configuration } from '../../settings/configuration.ts';
import type { SessionStart } from '../../settings/flags.ts';

export { Suggestions } from './appearance/suggestions.ts';
export { Chat } from './conversation/chat.ts';
export { UserShell } from './conversation/user-shell.ts';
export { offerVisionModel } from './conversation/vision.ts';

export function open(configuration: Configuration, start: SessionStart): Promise<Session> {
  return openSession({ configuration, frontEnd: 'terminal', start, canAsk: true, isInteractive: true });
}
