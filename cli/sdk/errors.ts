import type { DaemonCapabilities } from './status-types.ts';

export class DaemonHttpError extends Error {
  override readonly name = 'DaemonHttpError';

  /** `body` is parsed if it is JSON, and is the text otherwise. */
  constructor(
    readonly status: number,
    readonly body: unknown,
    message: string,
  ) {
    super(message);
  }
}

export class DaemonCapabilityMissingError extends Error {
  override readonly name = 'DaemonCapabilityMissingError';

  constructor(
    readonly capability: string,
    hint: string,
  ) {
    super(`The daemon does not report ${capability}. ${hint}`);
  }
}

export class SseFramingError extends Error {
  override readonly name = 'SseFramingError';
}

export function requireWorkspaceCwd({ workspaceCwd }: DaemonCapabilities): string {
  if (typeof workspaceCwd === 'string' && workspaceCwd !== '') return workspaceCwd;
  throw new DaemonCapabilityMissingError('workspaceCwd', 'Update it, or name the workspace yourself.');
}
