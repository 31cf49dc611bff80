/** What a channel plugin builds on. It imports nothing, so that its declarations stand alone. */

export type SenderPolicy = 'allowlist' | 'pairing' | 'open';
export type GroupPolicy = 'disabled' | 'allowlist' | 'open';
export type SessionScope = 'user' | 'thread' | 'single';

/** One entry of the `channels` setting, with defaults filled in and variables replaced. */
export interface ChannelConfig {
  readonly type: string;
  readonly senderPolicy: SenderPolicy;
  readonly allowedUsers: readonly string[];
  readonly sessionScope: SessionScope;
  readonly cwd: string;
  readonly instructions?: string;
  readonly model?: string;
  readonly groupPolicy: GroupPolicy;
  readonly groups: Readonly<Record<string, { readonly requireMention?: boolean }>>;
  readonly approvalTimeoutSeconds: number;
  readonly sessionIdleMinutes: number;
  readonly [customKey: string]: unknown;
}

/** One incoming message. */
export interface Envelope {
  channelName: string;
  /** The platform's stable id of the user. */
  senderId: string;
  senderName: string;
  /** The conversation that receives the reply. */
  chatId: string;
  /** Without the bot's mention. */
  text: string;
  isGroup: boolean;
  isMentioned: boolean;
  isReplyToBot: boolean;
  threadId?: string;
  /** A quoted message, which the agent gets as context. */
  referencedText?: string;
  imageBase64?: string;
  imageMimeType?: string;
}

export type PromptBlock = { type: 'text'; text: string } | { type: 'image'; data: string; mimeType: string };

/** The shared agent process. A turn that an adapter starts here has nobody to ask, so its approvals are denied. */
export interface AcpBridge {
  /** Resolves to the session's id. */
  newSession(cwd: string): Promise<string>;
  loadSession(sessionId: string, cwd: string): Promise<void>;
  /** Resolves to the turn's text. A session takes one prompt at a time. */
  prompt(sessionId: string, blocks: PromptBlock[]): Promise<string>;
  closeSession(sessionId: string): Promise<void>;
}

export interface ChannelBaseOptions {
  /** Writes a line to the service's log, with the channel's name and without its secrets. */
  readonly log: (text: string) => void;
  /** Honours the user's proxies and certificate authorities. */
  readonly fetch: typeof globalThis.fetch;
}

/** The service's side of a channel. */
export interface InboundPipeline {
  admits(envelope: Envelope): boolean;
  handle(envelope: Envelope): Promise<void>;
}

export interface ChannelPlugin {
  /** Equals its key in the manifest's `channels`. */
  readonly channelType: string;
  readonly displayName: string;
  readonly requiredConfigFields?: readonly string[];
  createChannel(name: string, config: ChannelConfig, bridge: AcpBridge, options: ChannelBaseOptions): ChannelBase;
}

export abstract class ChannelBase {
  #pipeline: InboundPipeline | undefined;

  constructor(
    readonly name: string,
    readonly config: ChannelConfig,
    protected bridge: AcpBridge,
    protected readonly options?: ChannelBaseOptions,
  ) {}

  abstract connect(): Promise<void>;
  /** `threadId` is that of the message being answered. */
  abstract sendMessage(chatId: string, text: string, threadId?: string): Promise<void>;
  abstract disconnect(): void;

  /** Resolves once the message is answered or refused. The pipeline logs its own failures, so it need not be awaited. */
  handleInbound(envelope: Envelope): Promise<void> {
    return this.#attached().handle(envelope);
  }

  /** Whether the policies let this message through. Ask before fetching an attachment. */
  admits(envelope: Envelope): boolean {
    return this.#attached().admits(envelope);
  }

  setBridge(bridge: AcpBridge): void {
    this.bridge = bridge;
  }

  /** Called by the service before `connect`, or by a plugin's own test. */
  attachPipeline(pipeline: InboundPipeline): void {
    this.#pipeline = pipeline;
  }

  #attached(): InboundPipeline {
    if (this.#pipeline !== undefined) return this.#pipeline;
    throw new Error(`The channel ${this.name} is not running yet. Take messages only once connect() is called.`);
  }
}
