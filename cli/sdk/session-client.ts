import type { DaemonClient, SubscribeOptions } from './client.ts';
import type { DaemonEvent } from './events.ts';
import type * as types from './session-types.ts';

interface DaemonSessionClientOptions {
  client: DaemonClient;
  session: types.DaemonSession;
  state?: types.DaemonSessionState;
  lastEventId?: number;
}

interface SessionSubscribeOptions extends SubscribeOptions {
  /** False ignores the remembered cursor, so that only live events arrive. */
  resume?: boolean;
}

/** One session, with its client id and its place in the events. */
export class DaemonSessionClient {
  readonly client: DaemonClient;
  readonly session: types.DaemonSession;
  readonly state: types.DaemonSessionState;
  private cursor: number | undefined;

  constructor({ client, session, state = {}, lastEventId }: DaemonSessionClientOptions) {
    [this.client, this.session, this.state] = [client, session, state];
    this.setLastEventId(lastEventId);
  }

  /** The first subscription misses nothing of a new session, nor the outcome of `modelServiceId`. */
  static async createOrAttach(
    client: DaemonClient,
    request: types.CreateSessionRequest = {},
    clientId?: string,
  ): Promise<DaemonSessionClient> {
    const session = await client.createOrAttachSession(request, clientId);
    const lastEventId = !session.attached || request.modelServiceId ? 0 : undefined;
    return new DaemonSessionClient({ client, session, lastEventId });
  }

  static async load(
    client: DaemonClient,
    sessionId: string,
    request?: types.RestoreSessionRequest,
    clientId?: string,
  ): Promise<DaemonSessionClient> {
    const { state, ...session } = await client.loadSession(sessionId, request, clientId);
    return new DaemonSessionClient({ client, session, state, lastEventId: 0 });
  }

  static async resume(
    client: DaemonClient,
    sessionId: string,
    request?: types.RestoreSessionRequest,
    clientId?: string,
  ): Promise<DaemonSessionClient> {
    const { state, ...session } = await client.resumeSession(sessionId, request, clientId);
    return new DaemonSessionClient({ client, session, state, lastEventId: 0 });
  }

  get sessionId(): string {
    return this.session.sessionId;
  }

  get workspaceCwd(): string {
    return this.session.workspaceCwd;
  }

  get attached(): boolean {
    return this.session.attached;
  }

  get clientId(): string | undefined {
    return this.session.clientId;
  }

  get lastEventId(): number | undefined {
    return this.cursor;
  }

  setLastEventId(id: number | undefined): void {
    if (id !== undefined && !(Number.isSafeInteger(id) && id >= 0))
      throw new TypeError(`${id} is not an event id. Give a whole number from 0.`);
    this.cursor = id;
  }

  /** Goes on after the last event that an earlier subscription yielded. */
  async *events({ resume = true, ...options }: SessionSubscribeOptions = {}): AsyncGenerator<DaemonEvent> {
    const lastEventId = options.lastEventId ?? (resume ? this.cursor : undefined);
    for await (const event of this.client.subscribeEvents(this.sessionId, { ...options, lastEventId })) {
      if (event.id !== undefined) this.cursor = Math.max(event.id, this.cursor ?? 0);
      yield event;
    }
  }

  subscribeEvents(options?: SessionSubscribeOptions): AsyncGenerator<DaemonEvent> {
    return this.events(options);
  }

  prompt(request: types.PromptRequest, signal?: AbortSignal): Promise<types.PromptResult> {
    return this.client.prompt(this.sessionId, request, signal, this.clientId);
  }

  cancel(): Promise<void> {
    return this.client.cancel(this.sessionId, this.clientId);
  }

  setModel(modelId: string): Promise<{ modelId: string }> {
    return this.client.setSessionModel(this.sessionId, modelId, this.clientId);
  }

  heartbeat(): Promise<types.HeartbeatResult> {
    return this.client.heartbeat(this.sessionId, this.clientId);
  }

  updateMetadata(metadata: types.SessionMetadata): Promise<types.SessionMetadataResult> {
    return this.client.updateSessionMetadata(this.sessionId, metadata, this.clientId);
  }

  context(): Promise<types.DaemonSessionContextStatus> {
    return this.client.sessionContext(this.sessionId, this.clientId);
  }

  supportedCommands(): Promise<types.DaemonSessionSupportedCommandsStatus> {
    return this.client.sessionSupportedCommands(this.sessionId, this.clientId);
  }

  respondToPermission(requestId: string, response: types.PermissionResponse): Promise<boolean> {
    return this.client.respondToPermission(requestId, response, this.clientId);
  }

  respondToSessionPermission(requestId: string, response: types.PermissionResponse): Promise<boolean> {
    return this.client.respondToSessionPermission(this.sessionId, requestId, response, this.clientId);
  }

  close(): Promise<void> {
    return this.client.closeSession(this.sessionId, this.clientId);
  }
}
