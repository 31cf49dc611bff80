import { UserError } from '../base/errors.ts';
import type { Configuration } from '../settings/configuration.ts';
import type { ExtensionSetting } from './manifest.ts';

/** Whoever is changing the extensions: the command line, or a session. */
export interface ExtensionContext {
  readonly configuration: Configuration;
  readonly signal?: AbortSignal;
  readonly say: (text: string) => void;
  /** `details` is plain text. */
  readonly confirm: (question: string, details: string) => Promise<boolean>;
  /** A session has none, since a key typed there would be saved with the conversation. */
  readonly askSetting?: (setting: ExtensionSetting) => Promise<string>;
}

export class Declined extends UserError {}
