import { UserError } from '../../base/errors.ts';
import { printLine } from '../../base/text/terminal.ts';
import { saveSettings } from '../../settings/save.ts';
import { type Scope, serverNamesIn, settingsFileOf } from './settings-file.ts';

/** Without a scope, it removes the server from the one file that has it. */
export async function removeServer(name: string, scope: Scope | undefined): Promise<void> {
  const paths = [...new Set((scope ? [scope] : (['user', 'project'] as const)).map(settingsFileOf))];
  const names = await Promise.all(paths.map(serverNamesIn));
  const [path, another] = paths.filter((_, index) => names[index]?.includes(name));
  if (path === undefined) {
    throw new UserError(`There is no MCP server "${name}" in ${paths.join(' or ')}. "qwen mcp list" shows the names.`);
  }
  if (another !== undefined) throw new UserError(`Both ${path} and ${another} have "${name}". Choose with --scope.`);
  await saveSettings(path, [[['mcpServers', name], undefined]]);
  printLine(`Removed the MCP server "${name}" from ${path}.`);
}
