/** Each event, with the field of its input that `matcher` is tested against, and whether that test is exact. */
export const HOOK_EVENTS = {
  PreToolUse: { target: 'tool_name' },
  PermissionRequest: { target: 'tool_name' },
  PostToolUse: { target: 'tool_name' },
  PostToolUseFailure: { target: 'tool_name' },
  UserPromptSubmit: {},
  Stop: {},
  SubagentStart: { target: 'agent_type' },
  SubagentStop: { target: 'agent_type' },
  SessionStart: { target: 'source' },
  SessionEnd: { target: 'reason' },
  PreCompact: { target: 'trigger', isExact: true },
  Notification: { target: 'notification_type', isExact: true },
} as const;

export type HookEvent = keyof typeof HOOK_EVENTS;
