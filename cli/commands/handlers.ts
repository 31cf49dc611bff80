import { existsSync } from 'node:fs';
import { UserError } from '../base/errors.ts';
import { from } from '../base/lazy.ts';
import type { CommandInfo } from '../protocol/state.ts';
import { APPROVAL_MODES } from '../settings/flags.ts';
import { firstOfEachName } from '../skills/catalog.ts';
import type { Catalog } from '../skills/items.ts';
import type { SlashCommand } from './command.ts';

const reports = (): Promise<typeof import('./reports.ts')> => import('./reports.ts');
const conversation = (): Promise<typeof import('./conversation.ts')> => import('./conversation.ts');
const choices = (): Promise<typeof import('./settings.ts')> => import('./settings.ts');
const memory = (): Promise<typeof import('./memory.ts')> => import('./memory.ts');
const added = (): Promise<typeof import('./added.ts')> => import('./added.ts');

/** The commands that work alike in every front end. A terminal adds those that need a screen. */
const BUILT_IN: readonly SlashCommand[] = [
  { name: 'help', aliases: ['?'], description: 'List the commands', run: from(reports, 'help') },
  { name: 'about', description: 'Show the version and the models', run: from(reports, 'about') },
  { name: 'stats', description: "Show this session's figures", run: from(reports, 'stats') },
  { name: 'context', description: 'Show how full the context window is', run: from(reports, 'context') },
  { name: 'tools', description: 'List the tools', run: from(reports, 'tools') },
  { name: 'mcp', description: 'List the MCP servers', run: from(reports, 'mcp') },
  { name: 'bug', description: 'Start a bug report', hint: '[title]', run: from(reports, 'bug') },
  { name: 'clear', description: 'Start a new session', run: from(conversation, 'clear') },
  {
    name: 'compress',
    description: 'Replace the history with a summary',
    hint: '[what to keep]',
    run: from(conversation, 'compress'),
  },
  {
    name: 'rename',
    description: 'Give this session a title',
    hint: '<title> | --auto',
    run: from(conversation, 'rename'),
  },
  {
    name: 'export',
    description: 'Write the conversation to a file',
    subcommands: ['html', 'md', 'json', 'jsonl'],
    run: from(conversation, 'exportTo'),
  },
  { name: 'model', description: 'Show or change the model', hint: '[--fast] [id]', run: from(choices, 'model') },
  {
    name: 'approval-mode',
    description: 'Show or change what runs without asking',
    subcommands: APPROVAL_MODES,
    run: from(choices, 'approvalMode'),
  },
  {
    name: 'permissions',
    description: 'Show, add or remove permission rules',
    hint: '[allow|ask|deny|remove RULE]',
    subcommands: ['allow', 'ask', 'deny', 'remove'],
    run: from(choices, 'permissions'),
  },
  {
    name: 'memory',
    description: 'Show or add to the instruction files',
    hint: '[show | add [--global] TEXT]',
    subcommands: ['show', 'add'],
    run: from(memory, 'memory'),
  },
  { name: 'init', description: 'Draft QWEN.md for this project', run: from(memory, 'init') },
  { name: 'hooks', description: 'List the hooks', run: from(added, 'hooks') },
  { name: 'skills', description: 'List the skills, or run one', hint: '[name]', run: from(added, 'skills') },
  {
    name: 'agents',
    description: 'List, create or manage the subagents',
    subcommands: ['create', 'manage'],
    run: from(() => import('./agents.ts'), 'agents'),
  },
  {
    name: 'extensions',
    description: 'List, install or switch extensions',
    subcommands: ['list', 'install', 'link', 'update', 'enable', 'disable', 'uninstall'],
    run: from(() => import('./extensions.ts'), 'extensions'),
  },
  { name: 'statusline', description: 'Set up the status line', hint: '[wishes]', run: from(added, 'statusLine') },
];

/** A built-in command wins its name, then a command file, then a skill. */
function allCommands({ commands, skills }: Catalog): SlashCommand[] {
  return firstOfEachName([
    ...BUILT_IN,
    ...commands.map(
      (command): SlashCommand => ({
        name: command.name,
        description: command.description,
        run: async (args, host) => (await added()).runCustomCommand(command, args, host),
      }),
    ),
    ...skills.map(
      (skill): SlashCommand => ({
        name: skill.name,
        description: skill.description,
        hint: skill.argumentHint,
        run: async (args, host) => ({ prompt: await host.loadSkill(skill, args) }),
      }),
    ),
  ]);
}

export const BUILT_IN_NAMES: readonly string[] = BUILT_IN.flatMap(({ name, aliases = [] }) => [name, ...aliases]);

/** Without a catalog, only the built-in ones. */
export function commandInfos(catalog?: Catalog): CommandInfo[] {
  return (catalog ? allCommands(catalog) : BUILT_IN).map(({ run: _, ...info }) => info);
}

/** The command that a prompt begins with. A prompt that begins with a path is no command. */
export function findCommand(text: string, catalog: Catalog): { command: SlashCommand; args: string } | undefined {
  const [, name, args = ''] = /^\/([^\s/]+)(?:\s+(.*))?$/s.exec(text.trim()) ?? [];
  if (name === undefined) return undefined;
  const command = allCommands(catalog).find((each) => each.name === name || each.aliases?.includes(name));
  if (command !== undefined) return { command, args };
  if (!/^[a-z][\w:-]*$/.test(name) || existsSync(`/${name}`)) return undefined;
  throw new UserError(
    `There is no command /${name} here. /help lists the commands. To send it as text, put a word before it.`,
  );
}
