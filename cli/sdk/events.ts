import { isRecord } from './json.ts';
import type { PermissionOutcome } from './session-types.ts';

export interface DaemonEvent {
  /** It counts from 1 in each session. An event meant for one subscriber has none. */
  id?: number;
  v: 1;
  type: string;
  data: unknown;
  originatorClientId?: string;
}

export interface DaemonPermissionRequestData {
  requestId: string;
  sessionId: string;
  toolCall: Record<string, unknown>;
  options: { optionId: string; name?: string; kind?: string }[];
}

/** Each known type's `data`. */
export interface DaemonEventData {
  /** The ACP update itself. */
  session_update: Record<string, unknown>;
  permission_request: DaemonPermissionRequestData;
  permission_resolved: { requestId: string; outcome: PermissionOutcome };
  model_switched: { sessionId: string; modelId: string };
  model_switch_failed: { sessionId: string; requestedModelId: string; error: string };
  session_metadata_updated: { sessionId: string; displayName?: string };
  session_died: { sessionId: string; reason: string; exitCode?: number | null; signalCode?: string | null };
  session_closed: { sessionId: string; reason: string; closedBy?: string };
  slow_client_warning: { queueSize: number; maxQueued: number; lastEventId: number };
  client_evicted: { reason: string; droppedAfter?: number };
  stream_error: { error: string };
}

export type DaemonEventOf<Type extends keyof DaemonEventData> = DaemonEvent & {
  type: Type;
  data: DaemonEventData[Type];
};
export type KnownDaemonEvent = { [Type in keyof DaemonEventData]: DaemonEventOf<Type> }[keyof DaemonEventData];

type Check = (value: unknown) => boolean;

const text: Check = (value) => typeof value === 'string' && value !== '';
const fits = (value: unknown, fields: Record<string, Check>): boolean =>
  isRecord(value) && Object.entries(fields).every(([name, check]) => check(value[name]));
const outcome: Check = (value) =>
  isRecord(value) && (value.outcome === 'cancelled' || (value.outcome === 'selected' && text(value.optionId)));
const options: Check = (value) => Array.isArray(value) && value.every((option) => fits(option, { optionId: text }));

const FIELDS: Record<keyof DaemonEventData, Record<string, Check>> = {
  session_update: {},
  permission_request: { requestId: text, sessionId: text, toolCall: isRecord, options },
  permission_resolved: { requestId: text, outcome },
  model_switched: { sessionId: text, modelId: text },
  model_switch_failed: { sessionId: text, requestedModelId: text, error: text },
  session_metadata_updated: { sessionId: text, displayName: (value) => typeof (value ?? '') === 'string' },
  session_died: { sessionId: text, reason: text },
  session_closed: { sessionId: text, reason: text },
  slow_client_warning: { queueSize: Number.isFinite, maxQueued: Number.isFinite, lastEventId: Number.isFinite },
  client_evicted: { reason: text },
  stream_error: { error: text },
};

/** False for a type from a newer daemon, and for a known type whose data is malformed. */
export function isKnownDaemonEvent(event: DaemonEvent): event is KnownDaemonEvent {
  return Object.hasOwn(FIELDS, event.type) && fits(event.data, FIELDS[event.type as keyof DaemonEventData]);
}

export function asKnownDaemonEvent(event: DaemonEvent): KnownDaemonEvent | undefined {
  return isKnownDaemonEvent(event) ? event : undefined;
}

export function isDaemonEventType<Type extends keyof DaemonEventData>(
  event: DaemonEvent,
  type: Type,
): event is DaemonEventOf<Type> {
  return event.type === type && isKnownDaemonEvent(event);
}
