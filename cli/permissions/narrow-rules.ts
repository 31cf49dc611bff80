import { parse, sep } from 'node:path';
import { parseHttpUrl } from '../base/text/urls.ts';
import { type Access, isConfiguration, type PermissionContext } from './access.ts';
import { commandsLackingRule } from './shell/allowed.ts';
import { commandText } from './shell/command-rules.ts';
import type { ShellCommand } from './shell/parse.ts';

/** Starts of commands that say what they do, whatever follows. Any other command is allowed word for word. */
const ROUTINE_TASK =
  /^(git (add|commit|status)|(npm|pnpm|yarn|bun) (test|run \w[\w:.-]*)|(cargo|go|dotnet) (build|check|test|fmt|vet|clippy)|pytest|tsc)(?= |$)/;

function commandRule(command: ShellCommand): string[] {
  const text = commandText(command);
  const task = ROUTINE_TASK.exec(text)?.[0];
  if (task !== undefined) return [`Bash(${task} *)`];
  const isFixed = command.words.every(({ isLiteral }) => isLiteral) && text !== '' && !/[*\n]/.test(text);
  return isFixed ? [`Bash(${text})`] : [];
}

/** Absolute, because a rule in the user's settings applies in every project. */
function pathRule(name: string, path: string): string[] {
  if (/[*?[{]/.test(path) || parse(path).root === path) return [];
  return [`${name}(//${path.replaceAll(sep, '/').replace(/^\//, '')})`];
}

/** Allow rules that cover this call and little else. */
export async function narrowRules(tool: string, access: Access, context: PermissionContext): Promise<string[]> {
  switch (access.kind) {
    case 'read':
      return pathRule('Read', access.path);
    case 'edit':
      return (await isConfiguration(access.path, context.root)) ? [] : pathRule('Edit', access.path);
    case 'fetch':
      return [`WebFetch(${parseHttpUrl(access.url)?.host})`];
    case 'mcp':
      return tool.includes('*') ? [] : [tool];
    case 'execute':
      return [...new Set((await commandsLackingRule(access, context))?.flatMap(commandRule))];
    default:
      return [];
  }
}
