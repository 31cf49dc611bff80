import type * as acp from '@agentclientprotocol/sdk';
import { fenced } from '../../base/text/markdown.ts';
import type { CallInfo, ToolDisplay, ToolKind } from '../../protocol/content.ts';

/** Our kinds that ACP knows under another name. Those that it lacks are `other`. */
function kindOf(kind: ToolKind): acp.ToolKind {
  if (kind === 'todo' || kind === 'question') return 'think';
  if (kind === 'plan') return 'switch_mode';
  return (['read', 'search', 'edit', 'execute', 'fetch'] as const).find((each) => each === kind) ?? 'other';
}

export const textContent = (text: string): acp.ToolCallContent => ({
  type: 'content',
  content: { type: 'text', text },
});

/** Clients render content as Markdown, and a tool's output is not that. */
export const literalContent = (text: string): acp.ToolCallContent => textContent(fenced(text));

export function displayContent(display: ToolDisplay | undefined): acp.ToolCallContent | undefined {
  if (display?.kind === 'plan') return textContent(display.plan);
  if (display?.kind !== 'diff') return undefined;
  return { type: 'diff', path: display.path, oldText: display.before ?? null, newText: display.after };
}

export function acpToolCall(
  { id, name, input, kind, title, locations, mcp }: CallInfo,
  parentToolCallId?: string,
): acp.ToolCall {
  const _meta = { toolName: name, mcpServer: mcp?.server, parentToolCallId };
  return { toolCallId: id, title, kind: kindOf(kind), locations: [...locations], rawInput: input, _meta };
}
