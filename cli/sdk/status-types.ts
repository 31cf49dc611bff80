export const DAEMON_ERROR_KINDS = [
  'missing_binary',
  'blocked_egress',
  'auth_env_error',
  'init_timeout',
  'protocol_error',
  'missing_file',
  'parse_error',
  'budget_exhausted',
] as const;

export type DaemonErrorKind = (typeof DAEMON_ERROR_KINDS)[number];

export interface DaemonCapabilities {
  v: 1;
  protocolVersions?: { current: string; supported: string[] };
  mode: string;
  /** Decide by these, and never by `mode`. */
  features: string[];
  modelServices: string[];
  workspaceCwd?: string;
}

export interface DaemonStatusCell {
  kind: string;
  status: 'ok' | 'warning' | 'error' | 'disabled' | 'not_started' | 'unknown';
  error?: string;
  errorKind?: DaemonErrorKind;
  hint?: string;
}

export interface DaemonWorkspaceStatus {
  v: 1;
  workspaceCwd: string;
  initialized: boolean;
  errors?: DaemonStatusCell[];
}

export interface DaemonWorkspaceMcpStatus extends DaemonWorkspaceStatus {
  discoveryState?: 'not_started' | 'in_progress' | 'completed';
  servers: (DaemonStatusCell & {
    name: string;
    mcpStatus: 'connected' | 'connecting' | 'disconnected';
    transport: 'stdio' | 'sse' | 'http' | 'websocket' | 'sdk' | 'unknown';
    disabled: boolean;
    disabledReason?: 'config' | 'budget';
    description?: string;
    extensionName?: string;
  })[];
  clientCount?: number;
  clientBudget?: number;
  budgetMode?: 'off' | 'warn' | 'enforce';
  budgets?: (DaemonStatusCell & {
    scope: string;
    liveCount: number;
    budget: number;
    mode: string;
    refusedCount: number;
  })[];
}

export interface DaemonWorkspaceSkillsStatus extends DaemonWorkspaceStatus {
  skills: (DaemonStatusCell & {
    name: string;
    description: string;
    level: 'project' | 'user' | 'extension' | 'bundled';
    modelInvocable: boolean;
    argumentHint?: string;
  })[];
}

export interface DaemonProviderModel {
  modelId: string;
  baseModelId: string;
  name: string;
  description: string | null;
  contextLimit: number;
  isCurrent: boolean;
  isRuntime: boolean;
}

export interface DaemonWorkspaceProvidersStatus extends DaemonWorkspaceStatus {
  current?: { authType: string; modelId: string };
  providers: (DaemonStatusCell & { authType: string; current: boolean; models: DaemonProviderModel[] })[];
}

export interface DaemonWorkspaceEnvStatus extends DaemonWorkspaceStatus {
  acpChannelLive: boolean;
  cells: (DaemonStatusCell & { name: string; present?: boolean; value?: string })[];
}

export interface DaemonWorkspacePreflightStatus extends DaemonWorkspaceStatus {
  acpChannelLive: boolean;
  cells: (DaemonStatusCell & { locality: 'daemon' | 'acp'; detail?: Record<string, unknown> })[];
}
