import type { DaemonOptions } from './options.ts';
import type { Secrets } from './secrets.ts';
import type { Sessions } from './sessions/sessions.ts';

/** What the routes share. */
export interface Daemon {
  readonly options: DaemonOptions;
  readonly secrets: Secrets;
  readonly sessions: Sessions;
}
