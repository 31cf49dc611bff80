/** What a call is about to do. Paths are absolute, with links resolved. */
export type Access =
  | { readonly kind: 'read' | 'edit'; readonly path: string }
  | { readonly kind: 'execute'; readonly command: string; readonly directory: string }
  | { readonly kind: 'fetch'; readonly url: string }
  /** A tool of an MCP server. `onlyReads` is the server's own claim. */
  | { readonly kind: 'mcp'; readonly server: string; readonly isTrusted: boolean; readonly onlyReads: boolean }
  /** It touches nothing outside the conversation. */
  | { readonly kind: 'none' }
  /** Its whole purpose is the user's answer, so it asks in every mode. */
  | { readonly kind: 'question' };
