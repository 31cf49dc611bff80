import { resolveTyped } from '../base/files/paths.ts';
import type { Configuration } from './configuration.ts';

export interface AuditTarget {
  readonly origin: string;
  /** Absolute. */
  readonly file?: string;
  readonly otlpEndpoint?: string;
  readonly logPrompts?: boolean;
  /** Nothing may run that the file does not record. */
  readonly isRequired: boolean;
}

/** Empty unless a policy or the user asks for a log. */
export function auditTargets({ root, settings: { telemetry }, policies }: Configuration): AuditTarget[] {
  const targets = policies.flatMap(({ audit, path }): AuditTarget[] =>
    audit ? [{ ...audit, origin: `audit in ${path}`, isRequired: true }] : [],
  );
  if (telemetry?.enabled) {
    const { outfile: file, otlpEndpoint, logPrompts } = telemetry;
    targets.push({ origin: 'telemetry in the settings', file, otlpEndpoint, logPrompts, isRequired: false });
  }
  return targets.map((target) => ({ ...target, file: target.file ? resolveTyped(root, target.file) : undefined }));
}
