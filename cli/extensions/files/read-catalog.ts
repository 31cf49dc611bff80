import type { Configuration } from '../../settings/configuration.ts';
import type { Warn } from '../../settings/environment.ts';
import { hasOwnQwenFolder } from '../../settings/places.ts';
import type { Source } from '../catalog.ts';
import type { Catalog, CustomCommand, Skill } from '../items.ts';
import { enabledExtensions, serversOf, sourceOf } from '../packages/installed.ts';
import { type Items, readSource } from './read-source.ts';

interface BuiltIn {
  readonly skills: readonly Skill[];
  readonly commands: readonly string[];
}

/** The commands that only a terminal has. They are kept free everywhere, so that a command has one name. */
export const TERMINAL_COMMANDS = 'auth exit ide language quit resume rewind settings theme vim'.split(' ');

function firstOfEachName<Item extends { readonly name: string }>(items: readonly Item[]): Item[] {
  const seen = new Set<string>();
  return items.filter(({ name }) => !seen.has(name) && seen.add(name));
}

function withClashesRenamed(commands: readonly CustomCommand[], builtIn: readonly string[]): CustomCommand[] {
  const taken = new Set([...builtIn, ...TERMINAL_COMMANDS]);
  return commands.map((command) => {
    const { name, extension } = command;
    if (extension !== undefined && taken.has(name)) return { ...command, name: `${extension}.${name}` };
    taken.add(name);
    return command;
  });
}

/** `ownSources` are the project's and the user's, highest first. */
export async function readCatalog(
  configuration: Configuration,
  ownSources: readonly Source[],
  builtIn: BuiltIn,
): Promise<Catalog> {
  const warnings: string[] = [];
  const warn: Warn = (warning) => void warnings.push(warning);
  const isProject = await hasOwnQwenFolder(configuration.root, configuration.home);
  const extensions = await enabledExtensions(configuration, warn);
  const sources = [...ownSources.filter(({ level }) => isProject || level !== 'project'), ...extensions.map(sourceOf)];
  const found: Items[] = [];
  for (const source of sources) found.push(await readSource(source, warn));
  const commands = found.flatMap((items) => firstOfEachName(items.commands));
  return {
    skills: firstOfEachName([...found.flatMap(({ skills }) => skills), ...builtIn.skills]),
    agents: firstOfEachName(found.flatMap(({ agents }) => agents)),
    commands: firstOfEachName(withClashesRenamed(commands, builtIn.commands)),
    mcpServers: await serversOf(extensions, configuration, warn),
    mcpServerExtensions: Object.fromEntries(
      extensions
        .toReversed()
        .flatMap(({ manifest }) => Object.keys(manifest.mcpServers).map((server) => [server, manifest.name])),
    ),
    contextFiles: extensions.flatMap(({ manifest }) => manifest.contextFiles),
    warnings,
  };
}
