import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../base/errors.ts';
import { printLine, printProgress } from '../../base/text/terminal.ts';
import type { Network } from '../../host/network/network.ts';
import type { ChannelBase } from '../../sdk/channel-base.ts';
import type { Bridge } from './bridge.ts';
import type { ChannelSetup } from './config.ts';
import type { ChannelContext } from './conversations.ts';
import { Pipeline } from './pipeline.ts';

const CONNECT_SECONDS = 60;
const DISCONNECT_SECONDS = 5;

export function withoutSecrets(text: string, secrets: readonly string[]): string {
  // Hiding a very short value would garble ordinary words.
  return secrets.reduce((rest, secret) => (secret.length < 6 ? rest : rest.replaceAll(secret, '***')), text);
}

/** One configured channel. Whatever its plugin throws is logged, and harms no other channel. */
export class RunningChannel {
  private readonly context: ChannelContext;
  private adapter: ChannelBase | undefined;
  private pipeline: Pipeline | undefined;

  constructor(
    readonly setup: ChannelSetup,
    private readonly network: Network,
    shared: Pick<ChannelContext, 'home' | 'supervisor' | 'sessions'>,
  ) {
    const { name, config, secrets } = setup;
    const log = (text: string): void => printProgress(`[${name}] ${withoutSecrets(String(text), secrets)}`);
    this.context = { ...shared, name, config, log };
  }

  /** Resolves to whether it connected. */
  async connect(bridge: Bridge): Promise<boolean> {
    const { name, config, log } = this.context;
    const { plugin, label } = this.setup.type;
    const isConnected = await this.attempt('connect', CONNECT_SECONDS, async () => {
      const adapter = await plugin.createChannel(name, config, bridge, { log, fetch: this.network.fetch });
      if (typeof adapter?.attachPipeline !== 'function') throw new Error('createChannel must return a ChannelBase.');
      [this.adapter, this.pipeline] = [adapter, new Pipeline(adapter, this.context)];
      adapter.attachPipeline(this.pipeline);
      await adapter.connect();
    });
    if (isConnected) printLine(`Connected ${name} (${label}).`);
    else await this.disconnect();
    return isConnected;
  }

  setBridge(bridge: Bridge): void {
    void this.attempt('take the new bridge', CONNECT_SECONDS, async () => this.adapter?.setBridge(bridge));
  }

  async disconnect(): Promise<void> {
    const { adapter } = this;
    this.adapter = undefined;
    this.pipeline?.close();
    await this.attempt('disconnect', DISCONNECT_SECONDS, async () => adapter?.disconnect());
  }

  private async attempt(what: string, seconds: number, work: () => Promise<void>): Promise<boolean> {
    const late = sleep(seconds * 1000).then(() => Promise.reject(new Error(`It took over ${seconds} s.`)));
    try {
      await Promise.race([work(), late]);
      return true;
    } catch (error) {
      this.context.log(`Failed to ${what}: ${messageOf(error)}`);
      return false;
    }
  }
}
