interface EventTraits {
  /** The field of its input that `matcher` is tested against. */
  readonly target?: string;
  /** `matcher` is the whole text, and no regular expression. */
  readonly isExact?: boolean;
  readonly canBlock?: boolean;
}

const TRAITS = {
  PreToolUse: { target: 'tool_name', canBlock: true },
  PermissionRequest: { target: 'tool_name', canBlock: true },
  PostToolUse: { target: 'tool_name', canBlock: true },
  PostToolUseFailure: { target: 'tool_name' },
  UserPromptSubmit: { canBlock: true },
  Stop: { canBlock: true },
  SubagentStart: { target: 'agent_type' },
  SubagentStop: { target: 'agent_type', canBlock: true },
  SessionStart: { target: 'source' },
  SessionEnd: { target: 'reason' },
  PreCompact: { target: 'trigger', isExact: true },
  Notification: { target: 'notification_type', isExact: true },
};

export type HookEvent = keyof typeof TRAITS;

export const HOOK_EVENTS: Readonly<Record<HookEvent, EventTraits>> = TRAITS;
