import type { McpServers } from '../mcp/servers.ts';
import { isToolDenied, type Rules, toolMatches } from '../permissions/rules.ts';
import { BUILT_IN_TOOLS, QUESTION_TOOLS } from '../tools/built-in.ts';
import type { Tool } from '../tools/tool.ts';

export interface ToolChoice {
  readonly canAsk: boolean;
  /** If given, the only built-in tools. */
  readonly core: readonly string[] | undefined;
  readonly rules: Rules;
}

/** The tools that the model is offered, in a stable order. */
export function offeredTools(
  { canAsk, core, rules }: ToolChoice,
  delegating: readonly Tool[],
  mcp: McpServers,
): Tool[] {
  const builtIn = [...BUILT_IN_TOOLS, ...delegating, ...(canAsk ? QUESTION_TOOLS : [])];
  const chosen = builtIn.filter((tool) => !core?.length || core.some((name) => toolMatches(name, tool.name)));
  return [...chosen, ...mcp.tools()].filter(({ name }) => !isToolDenied(name, rules));
}
