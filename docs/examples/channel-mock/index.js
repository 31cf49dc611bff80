import { ChannelBase } from '@qwen-code/channel-base';

export class MockPluginChannel extends ChannelBase {
  #socket;

  async connect() {
    // Node 22, which standalone installs carry, has a WebSocket client. Node 20 needs the `ws` package.
    const WebSocket = globalThis.WebSocket ?? (await import('ws')).WebSocket;
    const socket = new WebSocket(this.config.serverWsUrl);
    this.#socket = socket;
    socket.addEventListener('message', ({ data }) => {
      const defaults = { isGroup: false, isMentioned: false, isReplyToBot: false };
      // Not awaited, so that other senders, and the answer to an approval, get through meanwhile.
      this.handleInbound({ ...defaults, ...JSON.parse(data), channelName: this.name });
    });
    await new Promise((resolve, reject) => {
      socket.addEventListener('open', resolve);
      socket.addEventListener('error', () => reject(new Error(`No mock server is at ${this.config.serverWsUrl}.`)));
    });
  }

  async sendMessage(chatId, text) {
    if (this.#socket.readyState !== this.#socket.OPEN) throw new Error('The mock server has gone.');
    this.#socket.send(JSON.stringify({ chatId, text }));
  }

  disconnect() {
    this.#socket?.close();
    this.options.log('Disconnected.');
  }
}

export const plugin = {
  channelType: 'mock-plugin',
  displayName: 'Mock',
  createChannel: (name, config, bridge, options) => new MockPluginChannel(name, config, bridge, options),
};
