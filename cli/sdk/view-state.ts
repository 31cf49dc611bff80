import { asKnownDaemonEvent, type DaemonEvent, type DaemonPermissionRequestData } from './events.ts';

export interface DaemonSessionViewState {
  lastEventId?: number;
  alive: boolean;
  currentModelId?: string;
  displayName?: string;
  /** By request id. */
  pendingPermissions: Record<string, DaemonPermissionRequestData>;
}

export function createDaemonSessionViewState(seed: Partial<DaemonSessionViewState> = {}): DaemonSessionViewState {
  return { ...seed, alive: seed.alive ?? true, pendingPermissions: { ...seed.pendingPermissions } };
}

/** Returns a new state. An unknown event only moves the cursor. */
export function reduceDaemonSessionEvent(before: DaemonSessionViewState, event: DaemonEvent): DaemonSessionViewState {
  const { id } = event;
  const state = id === undefined ? before : { ...before, lastEventId: Math.max(id, before.lastEventId ?? 0) };
  const known = asKnownDaemonEvent(event);
  switch (known?.type) {
    case 'permission_request':
      return { ...state, pendingPermissions: { ...state.pendingPermissions, [known.data.requestId]: known.data } };
    case 'permission_resolved': {
      const { [known.data.requestId]: _, ...pendingPermissions } = state.pendingPermissions;
      return { ...state, pendingPermissions };
    }
    case 'model_switched':
      return { ...state, currentModelId: known.data.modelId };
    case 'session_metadata_updated':
      return { ...state, displayName: known.data.displayName };
    case 'session_died':
    case 'session_closed':
      return { ...state, alive: false, pendingPermissions: {} };
    default:
      return state;
  }
}
