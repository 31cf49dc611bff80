import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { bundleFolder, projectFolder } from '../base/files/paths.ts';
import type { Configuration } from '../settings/configuration.ts';
import type { Catalog, Skill } from './items.ts';
import { enabledSkills } from './items.ts';

/** A table, so that start-up parses no file. The descriptions are in every first request, so each is one line. */
const TABLE = [
  {
    name: 'review',
    description: 'Review local changes, a file or a pull request',
    argumentHint: '[number | URL | file] [--comment]',
  },
  {
    name: 'qc-helper',
    description: 'Answer questions about this agent, or change its settings, from its manual',
    argumentHint: '<question>',
  },
];

const SKILLS_FOLDER = join(bundleFolder(), 'skills');

/** Empty beside the one-file `cli.js`, which has no folder of skills. */
const BUNDLED_SKILLS: Skill[] = TABLE.map(
  (skill): Skill => ({ ...skill, level: 'bundled', folder: join(SKILLS_FOLDER, skill.name) }),
).filter(({ folder }) => existsSync(join(folder, 'SKILL.md')));

/** The folders of one level or one extension. */
export interface Source {
  readonly level: 'project' | 'user' | 'extension';
  readonly extension?: string;
  readonly skills: readonly string[];
  readonly agents: readonly string[];
  readonly commands: readonly string[];
}

const NOTHING: Catalog = {
  skills: [],
  agents: [],
  commands: [],
  mcpServers: {},
  instructions: [],
  warnings: [],
  skillErrors: [],
};

export function firstOfEachName<Item extends { readonly name: string }>(items: readonly Item[]): Item[] {
  const seen = new Set<string>();
  return items.filter(({ name }) => !seen.has(name) && seen.add(name));
}

function sourceIn(level: Source['level'], folder: string, ...moreSkills: string[]): Source {
  return {
    level,
    skills: [join(folder, 'skills'), ...moreSkills].filter(existsSync),
    agents: [join(folder, 'agents')].filter(existsSync),
    commands: [join(folder, 'commands')].filter(existsSync),
  };
}

/** Everything that files add to a session. With no such folder, no reader is loaded. */
export async function loadCatalog(
  configuration: Configuration,
  builtInCommands: readonly string[] = [],
): Promise<Catalog> {
  const { root, home, trust, resolved } = configuration;
  const project =
    trust === 'trusted' ? [sourceIn('project', projectFolder(root), join(root, '.agents', 'skills'))] : [];
  const sources = [...project, sourceIn('user', home)];
  const hasFolders = sources.some(({ skills, agents, commands }) => skills[0] ?? agents[0] ?? commands[0]);
  const hasExtensions =
    resolved.extensions?.[0] !== 'none' && (resolved.extensions || existsSync(join(home, 'extensions')));
  if (!hasFolders && !hasExtensions)
    return { ...NOTHING, skills: enabledSkills(BUNDLED_SKILLS, configuration.settings) };
  const { readCatalog } = await import('./files/read-catalog.ts');
  const all = await readCatalog(configuration, sources, { skills: BUNDLED_SKILLS, commands: builtInCommands });
  return {
    ...all,
    skills: firstOfEachName(enabledSkills(all.skills, configuration.settings)),
    agents: firstOfEachName(all.agents),
    commands: firstOfEachName(all.commands),
  };
}
