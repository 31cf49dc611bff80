import type { Express } from 'express';
import type { Daemon } from '../daemon.ts';

const FEATURES = `health capabilities session_create session_scope_override session_load session_resume
  unstable_session_resume session_list session_prompt session_cancel session_events slow_client_warning
  typed_event_schema session_set_model client_identity client_heartbeat session_permission_vote permission_vote
  workspace_mcp workspace_skills workspace_providers workspace_env workspace_preflight session_context
  session_supported_commands session_close session_metadata mcp_guardrails workspace_file_read workspace_file_bytes
  workspace_file_write`.split(/\s+/);

export function addDiscoveryRoutes(app: Express, { options, sessions }: Daemon): void {
  app.get('/health', ({ query: { deep } }, response) => {
    if (deep !== '' && deep !== '1' && deep !== 'true') return void response.json({ status: 'ok' });
    const live = sessions.all();
    const pendingPermissions = live.reduce((sum, { votes }) => sum + votes.count, 0);
    response.json({ status: 'ok', sessions: live.length, pendingPermissions });
  });

  app.get('/capabilities', (_request, response) => {
    response.json({
      v: 1,
      protocolVersions: { current: 'v1', supported: ['v1'] },
      mode: 'http-bridge',
      features: options.requireAuth ? [...FEATURES, 'require_auth'] : FEATURES,
      modelServices: [],
      workspaceCwd: options.root,
    });
  });
}
