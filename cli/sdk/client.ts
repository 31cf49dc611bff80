import { DaemonHttpError } from './errors.ts';
import type { DaemonEvent } from './events.ts';
import type * as file from './file-types.ts';
import { type DaemonClientOptions, Http } from './http.ts';
import type * as session from './session-types.ts';
import { parseSseStream } from './sse.ts';
import type * as status from './status-types.ts';

export interface SubscribeOptions {
  /** Kept events above it come first, so 0 replays them all. Without it, only live events arrive. */
  lastEventId?: number;
  signal?: AbortSignal;
  /** The backlog at which the daemon evicts this subscriber: 16 to 2048. */
  maxQueued?: number;
}

const sessionPath = (id: string): string => `/session/${encodeURIComponent(id)}`;

/** A proxy's login page would otherwise read as a stream without events. */
async function eventStreamOf({ body, headers, status }: Response): Promise<ReadableStream<Uint8Array>> {
  const type = headers.get('content-type') ?? 'no type';
  if (body !== null && type.toLowerCase().startsWith('text/event-stream')) return body;
  await body?.cancel();
  throw new DaemonHttpError(status, undefined, `Expected an event stream, but got ${type}. Check the baseUrl.`);
}

/** One method for each route of the daemon. An answer outside 2xx throws a `DaemonHttpError`. */
export class DaemonClient {
  private readonly http: Http;

  constructor(options: DaemonClientOptions) {
    this.http = new Http(options);
  }

  health(): Promise<{ status: string }> {
    return this.http.json('GET /health');
  }

  capabilities(): Promise<status.DaemonCapabilities> {
    return this.http.json('GET /capabilities');
  }

  createOrAttachSession(request: session.CreateSessionRequest = {}, clientId?: string): Promise<session.DaemonSession> {
    const { workspaceCwd: cwd, modelServiceId, sessionScope } = request;
    return this.http.json('POST /session', { body: { cwd, modelServiceId, sessionScope }, clientId });
  }

  /** Its saved history enters the ring of events. */
  loadSession(
    sessionId: string,
    request: session.RestoreSessionRequest = {},
    clientId?: string,
  ): Promise<session.DaemonRestoredSession> {
    return this.http.json(`POST ${sessionPath(sessionId)}/load`, { body: { cwd: request.workspaceCwd }, clientId });
  }

  /** As `loadSession`, without the history. */
  resumeSession(
    sessionId: string,
    request: session.RestoreSessionRequest = {},
    clientId?: string,
  ): Promise<session.DaemonRestoredSession> {
    return this.http.json(`POST ${sessionPath(sessionId)}/resume`, { body: { cwd: request.workspaceCwd }, clientId });
  }

  async listWorkspaceSessions(cwd: string): Promise<session.DaemonSessionSummary[]> {
    const route = `GET /workspace/${encodeURIComponent(cwd)}/sessions`;
    return (await this.http.json<{ sessions: session.DaemonSessionSummary[] }>(route)).sessions;
  }

  /** Waits for the turn. Aborting cancels it. */
  prompt(
    sessionId: string,
    body: session.PromptRequest,
    signal?: AbortSignal,
    clientId?: string,
  ): Promise<session.PromptResult> {
    return this.http.json(`POST ${sessionPath(sessionId)}/prompt`, { body, signal, clientId, hasNoDeadline: true });
  }

  cancel(sessionId: string, clientId?: string): Promise<void> {
    return this.http.json(`POST ${sessionPath(sessionId)}/cancel`, { body: {}, clientId });
  }

  setSessionModel(sessionId: string, modelId: string, clientId?: string): Promise<{ modelId: string }> {
    return this.http.json(`POST ${sessionPath(sessionId)}/model`, { body: { modelId }, clientId });
  }

  heartbeat(sessionId: string, clientId?: string): Promise<session.HeartbeatResult> {
    return this.http.json(`POST ${sessionPath(sessionId)}/heartbeat`, { body: {}, clientId });
  }

  updateSessionMetadata(
    sessionId: string,
    body: session.SessionMetadata,
    clientId?: string,
  ): Promise<session.SessionMetadataResult> {
    return this.http.json(`PATCH ${sessionPath(sessionId)}/metadata`, { body, clientId });
  }

  /** A session that is already gone is no error. */
  async closeSession(sessionId: string, clientId?: string): Promise<void> {
    await this.http.isFound(`DELETE ${sessionPath(sessionId)}`, { clientId });
  }

  /** Ends without throwing when `signal` aborts. */
  async *subscribeEvents(sessionId: string, options: SubscribeOptions = {}): AsyncGenerator<DaemonEvent> {
    const { lastEventId, signal, maxQueued } = options;
    const headers = {
      Accept: 'text/event-stream',
      ...(lastEventId !== undefined && { 'Last-Event-ID': String(lastEventId) }),
    };
    const body = await this.http
      .send(`GET ${sessionPath(sessionId)}/events`, { headers, signal, query: { maxQueued } }, eventStreamOf)
      .catch((error: unknown) => (signal?.aborted ? undefined : Promise.reject(error)));
    if (body !== undefined) yield* parseSseStream(body, signal);
  }

  /** Resolves to false if the request is unknown or already decided. */
  respondToPermission(requestId: string, body: session.PermissionResponse, clientId?: string): Promise<boolean> {
    return this.http.isFound(`POST /permission/${encodeURIComponent(requestId)}`, { body, clientId });
  }

  respondToSessionPermission(
    sessionId: string,
    requestId: string,
    body: session.PermissionResponse,
    clientId?: string,
  ): Promise<boolean> {
    const route = `POST ${sessionPath(sessionId)}/permission/${encodeURIComponent(requestId)}`;
    return this.http.isFound(route, { body, clientId });
  }

  sessionContext(sessionId: string, clientId?: string): Promise<session.DaemonSessionContextStatus> {
    return this.http.json(`GET ${sessionPath(sessionId)}/context`, { clientId });
  }

  sessionSupportedCommands(
    sessionId: string,
    clientId?: string,
  ): Promise<session.DaemonSessionSupportedCommandsStatus> {
    return this.http.json(`GET ${sessionPath(sessionId)}/supported-commands`, { clientId });
  }

  workspaceMcp(): Promise<status.DaemonWorkspaceMcpStatus> {
    return this.http.json('GET /workspace/mcp');
  }

  workspaceSkills(): Promise<status.DaemonWorkspaceSkillsStatus> {
    return this.http.json('GET /workspace/skills');
  }

  workspaceProviders(): Promise<status.DaemonWorkspaceProvidersStatus> {
    return this.http.json('GET /workspace/providers');
  }

  workspaceEnv(): Promise<status.DaemonWorkspaceEnvStatus> {
    return this.http.json('GET /workspace/env');
  }

  workspacePreflight(): Promise<status.DaemonWorkspacePreflightStatus> {
    return this.http.json('GET /workspace/preflight');
  }

  readWorkspaceFile(
    path: string,
    { maxBytes, line, limit }: { maxBytes?: number; line?: number; limit?: number } = {},
    clientId?: string,
  ): Promise<file.DaemonWorkspaceFile> {
    return this.http.json('GET /file', { query: { path, maxBytes, line, limit }, clientId });
  }

  readWorkspaceFileBytes(
    path: string,
    { offset, maxBytes }: { offset?: number; maxBytes?: number } = {},
    clientId?: string,
  ): Promise<file.DaemonWorkspaceFileBytes> {
    return this.http.json('GET /file/bytes', { query: { path, offset, maxBytes }, clientId });
  }

  writeWorkspaceFile(
    body: file.DaemonWorkspaceFileWriteRequest,
    clientId?: string,
  ): Promise<file.DaemonWorkspaceFileWriteResult> {
    return this.http.json('POST /file/write', { body, clientId });
  }

  editWorkspaceFile(
    body: file.DaemonWorkspaceFileEditRequest,
    clientId?: string,
  ): Promise<file.DaemonWorkspaceFileEditResult> {
    return this.http.json('POST /file/edit', { body, clientId });
  }

  fileStat(path: string): Promise<file.DaemonFileStat> {
    return this.http.json('GET /stat', { query: { path } });
  }

  dirList(path: string): Promise<file.DaemonDirList> {
    return this.http.json('GET /list', { query: { path } });
  }

  glob(pattern: string): Promise<file.DaemonGlobResult> {
    return this.http.json('GET /glob', { query: { pattern } });
  }
}
