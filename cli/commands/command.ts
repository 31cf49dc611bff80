import type { ModelEndpoint } from '../models/model.ts';
import type { Session } from '../protocol/session.ts';
import type { CommandInfo } from '../protocol/state.ts';
import type { Configuration } from '../settings/configuration.ts';

/** What a slash command works with: the session as any front end sees it, and a few things only a turn may do. */
export interface CommandHost {
  readonly session: Session;
  readonly configuration: Configuration;
  readonly endpoint: ModelEndpoint;
  readonly signal: AbortSignal;
  readonly mcpSettled: () => Promise<void>;
  readonly compress: (wishes: string) => Promise<string>;
  readonly autoTitle: () => Promise<void>;
  readonly clear: () => Promise<void>;
}

/** Markdown for the user, or a prompt for the model. */
export type CommandOutcome = { readonly say: string } | { readonly prompt: string };

export type RunCommand = (args: string, host: CommandHost) => Promise<CommandOutcome>;

export interface SlashCommand extends CommandInfo {
  readonly run: RunCommand;
}
