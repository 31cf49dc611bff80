// The commands that come from the user's skills and command files, and those that list what the user has added.

import { join } from 'node:path';
import { UserError } from '../base/errors.ts';
import { labelled } from '../base/text/markdown.ts';
import { oneLine } from '../base/text/terminal.ts';
import { t } from '../base/text/translate.ts';
import { activeHookGroups } from '../hooks/groups.ts';
import { userSettingsPath } from '../settings/places.ts';
import { expandCommand } from '../skills/expand-command.ts';
import type { CustomCommand } from '../skills/items.ts';
import { STATUS_LINE_AGENT } from '../skills/status-line-agent.ts';
import type { CommandHost, CommandOutcome, RunCommand } from './command.ts';

export async function runCustomCommand(
  command: CustomCommand,
  args: string,
  { readPath, runTool }: CommandHost,
): Promise<CommandOutcome> {
  const runShell = (command: string): Promise<string> => runTool('run_shell_command', { command });
  return { prompt: await expandCommand(command, args, { readPath, runShell }) };
}

export const skills: RunCommand = async (args, { catalog, loadSkill }) => {
  const [, name, rest = ''] = /^(\S+)\s*(.*)$/s.exec(args) ?? [];
  if (name === undefined) {
    const rows = catalog.skills.map((skill): [string, string] => [
      skill.name,
      `(${skill.level}) ${oneLine(skill.description, 100)}`,
    ]);
    return {
      say: rows.length > 0 ? labelled(rows) : t('There are no skills. Put one in `.qwen/skills/NAME/SKILL.md`.'),
    };
  }
  const skill = catalog.skills.find((each) => each.name === name);
  if (skill === undefined) throw new UserError(`There is no skill "${name}". /skills lists them.`);
  return { prompt: await loadSkill(skill, rest) };
};

export const hooks: RunCommand = async (_, { configuration }) => {
  const { settings } = configuration;
  const groups = activeHookGroups({ ...configuration, settings: {} }, () => undefined);
  const hasManaged = groups.some(({ owner }) => owner === 'policy');
  const rows = groups.flatMap(({ event, matcher, hooks: members }) =>
    members.map(({ label }): [string, string] => [matcher ? `${event} ${matcher}` : event, oneLine(label, 100)]),
  );
  const state = settings.disableAllHooks
    ? `\n\n${hasManaged ? "Only the policy's run" : 'None of them runs'}, because \`disableAllHooks\` is set.`
    : '';
  return {
    say: rows.length > 0 ? labelled(rows) + state : t('There are no hooks. Add them under `hooks` in the settings.'),
  };
};

export const statusLine: RunCommand = async (wishes, { configuration, runTool, session }) => {
  const prompt = [
    `Settings file: ${userSettingsPath(configuration)}`,
    `Script file: ${join(configuration.home, 'statusline-command.sh')}`,
    wishes
      ? `The user's wishes: ${wishes}`
      : `The user has no wishes. Their shell is ${configuration.shellEnv.SHELL ?? 'unknown'}.`,
  ].join('\n');
  const report = await runTool('agent', {
    description: 'Set up the status line',
    prompt,
    subagent_type: STATUS_LINE_AGENT.name,
  });
  await session.send({ type: 'configure', reload: true });
  return { say: report };
};
