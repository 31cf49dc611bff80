/** What teams add to the agent with files, as plain data. */

import type { ApprovalMode } from '../protocol/content.ts';
import type { Instructions } from '../settings/instructions.ts';
import type { McpServerConfig, Settings } from '../settings/schema.ts';

/** Highest first. */
type Level = 'project' | 'user' | 'extension' | 'bundled';

interface Item {
  readonly name: string;
  readonly description: string;
  readonly level: Level;
  readonly extension?: string;
}

/** Its body is read from `folder/SKILL.md` only when it is used. */
export interface Skill extends Item {
  readonly folder: string;
  readonly argumentHint?: string;
}

export interface Subagent extends Item {
  /** Missing for a built-in one. */
  readonly path?: string;
  readonly systemPrompt: string;
  /** Without it, the parent's tools. */
  readonly tools?: readonly string[];
  readonly disallowedTools?: readonly string[];
  /** `inherit`, `fast`, an id, or `type:id`. */
  readonly model?: string;
  readonly approvalMode?: ApprovalMode;
}

export interface CustomCommand extends Item {
  readonly path: string;
  readonly template: string;
}

/** Each list holds only the item that wins its name. */
export interface Catalog {
  readonly skills: readonly Skill[];
  readonly agents: readonly Subagent[];
  readonly commands: readonly CustomCommand[];
  /** From enabled extensions. The settings win a name. */
  readonly mcpServers: Readonly<Record<string, McpServerConfig>>;
  /** The extension that each of those comes from. */
  readonly mcpServerExtensions?: Readonly<Record<string, string>>;
  /** The instruction files of enabled extensions. */
  readonly instructions: readonly Instructions[];
  /** One for each file that was skipped, with its line. */
  readonly warnings: readonly string[];
  /** Why each skill that was skipped, or folder of skills, could not be used. */
  readonly skillErrors: readonly ('missing_file' | 'parse_error')[];
}

export function enabledSkills(skills: readonly Skill[], { skills: setting }: Settings): Skill[] {
  const names = setting?.disabled?.map((name) => name.trim().toLowerCase()) ?? [];
  return skills.filter(
    ({ name, level }) => !names.includes(name.toLowerCase()) && !setting?.disabledLevels?.includes(level),
  );
}
