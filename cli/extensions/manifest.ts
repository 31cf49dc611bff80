import { join, resolve, sep } from 'node:path';
import type { UserError } from '../base/errors.ts';
import { isFile, isInside } from '../base/files/paths.ts';
import { isObject, type JsonObject } from '../base/json.ts';
import { mapStrings, parseJsonObject } from '../settings/json-file.ts';
import type { McpServerConfig } from '../settings/schema.ts';
import { lineAt, problemAt, readItemText } from '../skills/files/item-text.ts';

export const MANIFEST_FILE = 'qwen-extension.json';

export interface ExtensionSetting {
  readonly name: string;
  readonly description: string;
  readonly envVar: string;
  readonly sensitive: boolean;
}

/** With absolute paths. */
export interface Manifest {
  readonly name: string;
  readonly version: string;
  readonly mcpServers: Readonly<Record<string, McpServerConfig>>;
  readonly contextFiles: readonly string[];
  readonly commands: readonly string[];
  readonly skills: readonly string[];
  readonly agents: readonly string[];
  readonly settings: readonly ExtensionSetting[];
  /** By channel type. The channel service checks each value. */
  readonly channels: JsonObject;
}

type Fail = (key: string, problem: string) => UserError;

function expandPaths(values: unknown, extensionPath: string, workspacePath: string): unknown {
  const paths: Record<string, string> = { extensionPath, workspacePath };
  return mapStrings(values, (text) =>
    text.replace(/\$\{(extensionPath|workspacePath|pathSeparator|\/)\}/g, (_, name: string) => paths[name] ?? sep),
  );
}

function settingsOf(items: unknown, fail: Fail): ExtensionSetting[] {
  const wrong = (): UserError => fail('settings', 'must list objects, each with an "envVar" such as API_KEY.');
  if (!Array.isArray(items)) throw wrong();
  return items.map((item: unknown) => {
    if (!isObject(item) || typeof item.envVar !== 'string' || !/^[A-Za-z_]\w*$/.test(item.envVar)) throw wrong();
    const { envVar, name, description, sensitive } = item;
    return { envVar, name: String(name ?? envVar), description: String(description ?? ''), sensitive: !!sensitive };
  });
}

async function checkedServers(mcpServers: unknown, path: string, text: string): Promise<Manifest['mcpServers']> {
  if (!mcpServers) return {};
  const { validateSettings } = await import('../settings/validate.ts');
  const checked = validateSettings({ mcpServers }, path, (problem) => {
    const said = problem.slice(`${path}: `.length).replace(/It is ignored\.$/, 'Correct it.');
    const keys = said.split(' must ')[0]?.split('.') ?? [];
    const offset = keys.reduce((from, key) => Math.max(text.indexOf(`"${key}"`, from), from), 0);
    throw problemAt(path, lineAt(text, offset), said);
  });
  const servers = Object.entries((checked.mcpServers ?? {}) as Manifest['mcpServers']);
  return Object.fromEntries(servers.map(([name, { trust: _, ...server }]) => [name, server]));
}

/** `shownAs` stands for the folder in the paths of servers and channels, while the files are still on their way there. */
export async function readManifest(folder: string, workspace: string, shownAs = folder): Promise<Manifest> {
  const path = join(folder, MANIFEST_FILE);
  const text = await readItemText(path);
  const written = await parseJsonObject(text, path);
  const values = expandPaths(written, folder, workspace) as JsonObject;
  const fail: Fail = (key, problem) =>
    problemAt(path, lineAt(text, Math.max(text.indexOf(`"${key}"`), 0)), `"${key}" ${problem}`);

  const pathsOf = (key: string, fallback: string): string[] =>
    [values[key] ?? fallback].flat().map((item) => {
      if (typeof item === 'string' && isInside(folder, resolve(folder, item))) return resolve(folder, item);
      throw fail(key, "must be a path inside the extension's folder.");
    });

  const { name, version } = values;
  const { mcpServers, channels } = expandPaths(written, shownAs, workspace) as JsonObject;
  if (typeof name !== 'string' || !/^[a-z0-9][a-z0-9-]{0,99}$/.test(name)) {
    throw fail('name', 'must be up to 100 lowercase letters, digits and dashes, such as "my-tools".');
  }
  if (typeof version !== 'string' || version.trim() === '') throw fail('version', 'must be text, such as "1.0.0".');
  return {
    name,
    version,
    mcpServers: await checkedServers(mcpServers, path, text),
    contextFiles: pathsOf('contextFileName', 'QWEN.md').filter(isFile),
    commands: pathsOf('commands', 'commands'),
    skills: pathsOf('skills', 'skills'),
    agents: pathsOf('agents', 'agents'),
    settings: settingsOf(values.settings ?? [], fail),
    channels: isObject(channels) ? channels : {},
  };
}
