import { resolve } from 'node:path';
import { UserError } from '../base/errors.ts';
import { decodeSavedText } from '../base/files/saved-text.ts';
import { isObject, type JsonObject } from '../base/json.ts';
import type { Configuration } from '../settings/configuration.ts';
import { expandVariables } from '../settings/environment.ts';
import { parseJsonObject } from '../settings/json-file.ts';
import { isServerAllowed } from '../settings/mcp-servers.ts';
import { readSavedFile } from '../settings/saved-file.ts';
import type { ServerConfigs } from './endpoint.ts';

async function readOption(option: string, root: string): Promise<JsonObject> {
  if (option.trimStart().startsWith('{')) return parseJsonObject(option, '--mcp-config');
  const bytes = await readSavedFile(resolve(root, option));
  if (bytes === undefined)
    throw new UserError(`--mcp-config: ${option} does not exist. Give a file, or JSON in braces.`);
  return parseJsonObject(decodeSavedText(bytes), option);
}

/** The servers may stand alone, or under `mcpServers` as in a settings file. */
async function serversOfFlag({ resolved, root, env }: Configuration): Promise<ServerConfigs> {
  if (!resolved.mcpConfig) return {};
  const values = expandVariables(await readOption(resolved.mcpConfig, root), env);
  return checkServers(isObject(values.mcpServers) ? values.mcpServers : values, '--mcp-config');
}

async function checkServers(mcpServers: JsonObject, origin: string): Promise<ServerConfigs> {
  const { validateSettings } = await import('../settings/validate.ts');
  const refuse = (problem: string): never => {
    throw new UserError(problem.replace(/It is ignored\.$/, 'Correct it.'));
  };
  return validateSettings({ mcpServers }, origin, refuse).mcpServers ?? {};
}

/** The servers to start. Of two with one name, `extra` beats `--mcp-config`, then the settings, then extensions. */
export async function chooseMcpServers(
  configuration: Configuration,
  extra?: JsonObject,
  ofExtensions: ServerConfigs = {},
): Promise<ServerConfigs> {
  const ofClient = extra && (await checkServers(extra, "the client's request"));
  const all = {
    ...ofExtensions,
    ...configuration.settings.mcpServers,
    ...(await serversOfFlag(configuration)),
    ...ofClient,
  };
  return Object.fromEntries(Object.entries(all).filter(([name]) => isServerAllowed(name, configuration)));
}
