import type { JsonObject } from '../../../base/json.ts';

export interface Cell extends JsonObject {
  readonly kind: string;
  readonly status: 'ok' | 'warning' | 'error' | 'disabled' | 'not_started' | 'unknown';
  readonly error?: string;
  readonly errorKind?: 'missing_binary' | 'missing_file' | 'init_timeout' | 'protocol_error';
  readonly hint?: string;
}
