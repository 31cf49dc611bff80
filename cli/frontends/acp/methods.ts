/** What both ends of an ACP connection agree on, beyond the protocol itself. */

export const LONGEST_MESSAGE_BYTES = 128 * 1024 * 1024;

/** Each also answers with a leading `_`, which is how ACP marks an extension. */
export const EXTENSION_METHODS = {
  /** `{sessionId, modelId}`. Later drafts of ACP replace it with the config option `model`. */
  setModel: 'session/set_model',
  /** `{sessionId, title, cwd?}`. An empty title clears it. `cwd` finds a session that is not open. */
  rename: 'qwen/session/rename',
  preflight: 'qwen/status/workspace/preflight',
  mcp: 'qwen/status/workspace/mcp',
  skills: 'qwen/status/workspace/skills',
  providers: 'qwen/status/workspace/providers',
  /** `{sessionId}` */
  context: 'qwen/status/session/context',
  /** `{sessionId}` */
  supportedCommands: 'qwen/status/session/supported_commands',
} as const;
