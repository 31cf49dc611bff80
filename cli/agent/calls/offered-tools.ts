import type { McpServers } from '../../mcp/servers.ts';
import type { Policy } from '../../permissions/policy.ts';
import type { Flags } from '../../settings/flags.ts';
import { isToolDenied, parseRule, toolMatches } from '../../settings/permission-rules.ts';
import { BUILT_IN_TOOLS, QUESTION_TOOLS } from '../../tools/built-in.ts';
import type { Tool } from '../../tools/tool.ts';

interface ToolChoice extends Pick<Policy, 'rules' | 'coreTools'> {
  readonly canAsk: boolean;
}

/** The tools that the model is offered, in a stable order. */
export function offeredTools(
  { canAsk, coreTools: core, rules }: ToolChoice,
  delegating: readonly Tool[],
  mcp: McpServers,
): Tool[] {
  const builtIn = [...BUILT_IN_TOOLS, ...delegating, ...(canAsk ? QUESTION_TOOLS : [])];
  const chosen = builtIn.filter((tool) => !core?.length || core.some((name) => toolMatches(name, tool.name)));
  return [...chosen, ...mcp.tools()].filter(({ name }) => !isToolDenied(name, rules));
}

/** A mistyped rule does nothing. The settings are spared, since they may name tools that only Qwen Code has. */
export function toolFlagWarnings({ allowedTools = [], excludeTools = [], coreTools = [] }: Flags): string[] {
  const tools = [...BUILT_IN_TOOLS, ...QUESTION_TOOLS].map(({ name }) => name).concat('agent', 'skill');
  return [...allowedTools, ...excludeTools, ...coreTools].flatMap((text) => {
    const name = parseRule(text)?.name;
    if (name === undefined) return `"${text}" has no effect. Write it as Tool or Tool(specifier).`;
    const isKnown = name.startsWith('mcp__') || name.includes('*') || tools.some((tool) => toolMatches(name, tool));
    return isKnown ? [] : `"${text}" names no tool, so it has no effect. /tools lists the names.`;
  });
}
