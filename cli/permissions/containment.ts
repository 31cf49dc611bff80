// What the sandbox and the policy refuse, in every mode.

import { hostCovers } from '../base/text/urls.ts';
import type { Boundary } from '../host/sandbox/boundary.ts';
import { accessTo, isOutOfSight, mayReach } from '../host/sandbox/boundary.ts';
import type { Reason } from '../protocol/content.ts';
import type { Policy } from '../settings/policy.ts';
import { forbiddenBy, unlistedBy } from '../settings/policy.ts';
import type { Access, PermissionContext } from './access.ts';

function whyPolicyRefuses(access: Access, policies: readonly Policy[]): Reason | undefined {
  const refusal = (name: string | undefined, what: string): Reason | undefined =>
    name === undefined ? undefined : { code: 'policy', name, text: `${what}, because of ${name}.` };
  if (access.kind === 'fetch')
    return refusal(
      unlistedBy(policies, 'web.allowedHosts', (host) => hostCovers(host, access.url)),
      'this host may not be fetched',
    );
  if (access.kind !== 'execute' || !access.isOutsideSandbox) return undefined;
  const origin = forbiddenBy(policies, 'sandbox.allowEscalation', ({ sandbox }) => sandbox && !sandbox.allowEscalation);
  return refusal(origin, 'no command may run outside the sandbox');
}

function whySandboxRefuses(access: Access, boundary: Boundary): string | undefined {
  if (access.kind === 'fetch')
    return mayReach(boundary, access.url) ? undefined : "the sandbox's network is closed to this host.";
  if (access.kind !== 'read' && access.kind !== 'edit') return undefined;
  const allowed = accessTo(boundary.areas, access.path);
  if (allowed === 'temporary') return `the sandbox has a temporary folder of its own. Use ${boundary.temporaryFolder}.`;
  if (isOutOfSight(boundary, access.path)) return 'the sandbox hides this path.';
  return access.kind === 'edit' && allowed !== 'write' ? 'this path is read-only in the sandbox.' : undefined;
}

export function whyContained(access: Access, { policies = [], boundary }: PermissionContext): Reason | undefined {
  const text = boundary && whySandboxRefuses(access, boundary);
  return whyPolicyRefuses(access, policies) ?? (text === undefined ? undefined : { code: 'sandbox', text });
}
