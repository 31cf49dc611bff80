/** What programs import from `./sdk`. It needs only `fetch`, and imports nothing from outside this folder. */

export { DaemonClient, type SubscribeOptions } from './client.ts';
export { DaemonCapabilityMissingError, DaemonHttpError, requireWorkspaceCwd, SseFramingError } from './errors.ts';
export * from './events.ts';
export * from './file-types.ts';
export type { DaemonClientOptions } from './http.ts';
export { DaemonSessionClient } from './session-client.ts';
export type * from './session-types.ts';
export { parseSseStream } from './sse.ts';
export * from './status-types.ts';
export * from './view-state.ts';
