import { openSession } from '../../agent/open-session.ts';
import { messageOf } from '../../base/errors.ts';
import { printWarning } from '../../base/terminal-text.ts';
import type { Session } from '../../protocol/session.ts';
import { loadConfiguration } from '../../settings/configuration.ts';
import { UnknownSessionError } from '../../transcripts/load.ts';

/** One conversation in one workspace. Its session can be closed, and is then resumed from its transcript. */
export class Context {
  private opened: Promise<Session> | undefined;
  private closing: Promise<void> = Promise.resolve();
  private transcriptId: string | undefined;

  constructor(
    readonly id: string,
    private readonly root: string,
  ) {}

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

  private async open(resume: string | undefined): Promise<Session> {
    const configuration = await loadConfiguration({ folder: this.root, flags: { resume }, env: process.env });
    return openSession({ configuration, canAsk: true });
  }
}
