import { qwenHome } from '../../base/files/paths.ts';
import { isObject } from '../../base/json.ts';
import { projectSettingsPath, readRawSettings, userSettingsPath } from '../../settings/save.ts';

export type Scope = 'user' | 'project';

export function settingsFileOf(scope: Scope): string {
  return scope === 'user' ? userSettingsPath({ home: qwenHome() }) : projectSettingsPath({ root: process.cwd() });
}

export async function serverNamesIn(path: string): Promise<string[]> {
  const { mcpServers } = await readRawSettings(path);
  return isObject(mcpServers) ? Object.keys(mcpServers) : [];
}
