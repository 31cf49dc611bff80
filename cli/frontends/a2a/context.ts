import { inspectWorkspace, openSession } from '../../agent/open-session.ts';
import { messageOf } from '../../base/errors.ts';
import { printWarning } from '../../base/text/terminal.ts';
import type { Session } from '../../protocol/session.ts';
import type { CommandInfo } from '../../protocol/state.ts';
import { type Configuration, loadConfiguration } from '../../settings/configuration.ts';
import type { Flags } from '../../settings/flags.ts';
import { UnknownSessionError } from '../../transcripts/saved-sessions.ts';

/** One conversation in one workspace. Its session can be closed, and is then resumed from its transcript. */
export class Context {
  private opened: Promise<Session> | undefined;
  private closing: Promise<void> = Promise.resolve();
  private transcriptId: string | undefined;

  constructor(
    readonly id: string,
    readonly root: string,
    private readonly flags: Flags,
  ) {}

  /** Opens no session, so it needs no model, and starts no MCP server and no hook. */
  async commands(): Promise<readonly CommandInfo[]> {
    return (await inspectWorkspace(await this.configuration())).commands;
  }

  session(): Promise<Session> {
    this.opened ??= this.closing
      .then(() => this.open(this.transcriptId))
      .catch((error: unknown) => {
        // A session that only ran commands has saved nothing.
        if (error instanceof UnknownSessionError) return this.open(undefined);
        throw error;
      })
      .catch((error: unknown) => {
        this.opened = undefined;
        throw error;
      });
    return this.opened;
  }

  closeSession(): Promise<void> {
    const { opened, closing } = this;
    this.opened = undefined;
    this.closing = closing
      .then(async () => {
        const session = await opened?.catch(() => undefined);
        this.transcriptId = session?.state().id ?? this.transcriptId;
        await session?.close();
      })
      .catch((error: unknown) => printWarning(`A session did not close cleanly: ${messageOf(error)}`));
    return this.closing;
  }

  private configuration(): Promise<Configuration> {
    return loadConfiguration({ folder: this.root, flags: this.flags, env: process.env });
  }

  private async open(resume: string | undefined): Promise<Session> {
    return openSession({ configuration: await this.configuration(), frontEnd: 'a2a', start: { resume }, canAsk: true });
  }
}
