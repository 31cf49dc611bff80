import { resolve } from 'node:path';
import type * as acp from '@agentclientprotocol/sdk';
import { fenced } from '../../base/text/markdown.ts';
import { oneLine } from '../../base/text/terminal.ts';
import type { ToolCall, ToolDisplay } from '../../protocol/content.ts';

/** Each tool's kind, the first word of its title, and the argument that says most about a call. */
const TOOLS = new Map<string, readonly [acp.ToolKind, string, string]>([
  ['read_file', ['read', 'Read', 'file_path']],
  ['list_directory', ['read', 'List', 'path']],
  ['edit', ['edit', 'Edit', 'file_path']],
  ['write_file', ['edit', 'Write', 'file_path']],
  ['glob', ['search', 'Find', 'pattern']],
  ['grep_search', ['search', 'Search', 'pattern']],
  ['run_shell_command', ['execute', '', 'command']],
  ['web_fetch', ['fetch', 'Fetch', 'url']],
  ['todo_write', ['think', 'Update the to-do list', '']],
  ['ask_user_question', ['think', 'Question', '']],
  ['exit_plan_mode', ['switch_mode', 'Plan', '']],
  ['agent', ['other', 'Agent:', 'description']],
  ['skill', ['other', 'Skill:', 'skill']],
  ['confirm', ['other', '', 'question']],
]);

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

export function describeCall({ id, name, input }: ToolCall, root: string, parentToolCallId?: string): acp.ToolCall {
  const [kind, verb, argument] = TOOLS.get(name) ?? ['other', name, ''];
  const subject = typeof input[argument] === 'string' ? input[argument] : '';
  const path = TOOLS.has(name) ? (input.file_path ?? input.path) : undefined;
  const { offset } = input;
  const line = name === 'read_file' && Number.isInteger(offset) && Number(offset) > 0 ? Number(offset) + 1 : undefined;
  return {
    toolCallId: id,
    title: oneLine(`${verb} ${subject}`, 200) || name,
    kind,
    locations: typeof path === 'string' ? [{ path: resolve(root, path), line }] : [],
    rawInput: input,
    _meta: { toolName: name, parentToolCallId },
  };
}
