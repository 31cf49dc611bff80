import type { AuditLog } from '../../audit/audit-log.ts';
import type { JsonObject } from '../../base/json.ts';
import { displayUrl } from '../../base/text/urls.ts';
import type { Access } from '../../permissions/access.ts';
import type { CallInfo } from '../../protocol/content.ts';
import type { Caller, Verdict } from './permissions.ts';

interface KnownSoFar {
  readonly info: CallInfo;
  readonly access?: Access;
  readonly verdict?: Verdict;
}

/** What the audit log says of a call. Its arguments are left out, as they may hold a file's content. */
export function auditFields(
  { info, access, verdict }: KnownSoFar,
  agent: Caller & { readonly audit: AuditLog | undefined },
): JsonObject {
  const isOutside = access?.kind === 'execute' && access.isOutsideSandbox;
  const paths = access && 'path' in access ? [access.path] : info.locations.map(({ path }) => path);
  return {
    callId: info.id,
    tool: info.name,
    subagent: agent.subagent,
    command: info.kind === 'execute' ? (access && 'command' in access ? access.command : info.summary) : undefined,
    paths: paths.length > 0 ? paths : undefined,
    url: info.kind === 'fetch' ? displayUrl(access && 'url' in access ? access.url : info.summary) : undefined,
    decision: verdict === undefined ? 'none' : verdict.allow ? 'allow' : 'deny',
    decidedBy: verdict?.by,
    sandbox: isOutside ? 'outside' : agent.audit?.sandbox,
  };
}
