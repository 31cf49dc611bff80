import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, UserError } from '../../base/errors.ts';
import { printProgress, printWarning } from '../../base/text/terminal.ts';
import { Bridge, type BridgeOptions } from './bridge.ts';

const RESTART_WAITS_MS = [500, 1000, 2000];
const STABLE_AFTER_MS = 60_000;

/** Keeps a bridge running. */
export class Supervisor extends EventEmitter<{ started: [Bridge]; failed: [Error] }> {
  private bridge: Bridge | undefined;
  private attempts = 0;
  private startedAt = 0;
  private readonly stopping = new AbortController();

  constructor(private readonly options: BridgeOptions) {
    super();
    // Every conversation may wait for a restart.
    this.setMaxListeners(0);
  }

  async start(): Promise<Bridge> {
    const bridge = await Bridge.start({
      ...this.options,
      onExit: ({ exitCode, signalCode }) => {
        if (Date.now() - this.startedAt > STABLE_AFTER_MS) this.noteSuccess();
        void this.restart(`The agent ended unexpectedly (${signalCode ?? `exit code ${exitCode}`}).`);
      },
    });
    [this.bridge, this.startedAt] = [bridge, Date.now()];
    printProgress(`The agent is running (PID ${bridge.pid}).`);
    this.emit('started', bridge);
    return bridge;
  }

  /** Waits through a restart. */
  async current(): Promise<Bridge> {
    while (!this.bridge?.isOpen) await once(this, 'started');
    return this.bridge;
  }

  /** A finished turn ends a run of failures. */
  noteSuccess(): void {
    this.attempts = 0;
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.bridge?.stop();
  }

  private async restart(cause: string): Promise<void> {
    const waitMs = RESTART_WAITS_MS[this.attempts++];
    if (waitMs === undefined) {
      const advice = 'Fix what its messages above name, and start the service again.';
      this.emit('failed', new UserError(`${cause} ${RESTART_WAITS_MS.length} restarts in a row failed. ${advice}`));
      return;
    }
    printWarning(`${cause} Restarting it in ${waitMs / 1000} s.`);
    await sleep(waitMs);
    if (!this.stopping.signal.aborted) await this.start().catch((error) => this.restart(messageOf(error)));
  }
}
