/** Each rule is `Tool` or `Tool(specifier)`. */
export interface Rules {
  readonly allow: readonly string[];
  readonly ask: readonly string[];
  readonly deny: readonly string[];
}
