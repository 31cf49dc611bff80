// The commands that show and change the model, the approval mode and the rules.

import { UserError } from '../base/errors.ts';
import { labelled } from '../base/text/markdown.ts';
import { t } from '../base/text/translate.ts';
import { APPROVAL_MODES, parseApprovalMode } from '../settings/flags.ts';
import { chooseModel, endpointReport, listModels, parseModelChoice } from '../settings/model-choice.ts';
import { saveFastModel, saveModelChoice } from '../settings/providers.ts';
import { RULE_LISTS } from '../settings/resolve.ts';
import { changeRules } from '../settings/save.ts';
import type { CommandHost, RunCommand } from './command.ts';

async function setFastModel(id: string, { session, configuration }: CommandHost): Promise<string> {
  if (id === '') return `The fast model is ${configuration.settings.fastModel ?? 'not set'}.`;
  chooseModel(configuration, parseModelChoice(id));
  await saveFastModel(configuration, id);
  await session.send({ type: 'configure', reload: true });
  return t('The fast model is now {{id}}.', { id });
}

export const model: RunCommand = async (args, host) => {
  const { session, configuration } = host;
  if (/^--fast\b/.test(args)) return { say: await setFastModel(args.slice('--fast'.length).trim(), host) };
  if (args === '') {
    const listed = listModels(configuration.settings).map((each) => `- \`${each.authType}:${each.id}\``);
    return {
      say: `${endpointReport(host.endpoint)}\n\n${listed.join('\n') || 'List other models under `modelProviders` in the settings.'}`,
    };
  }
  const choice = parseModelChoice(args);
  const endpoint = await saveModelChoice(configuration, choice);
  await session.send({ type: 'configure', model: choice });
  return { say: endpointReport(endpoint) };
};

export const approvalMode: RunCommand = async (mode, { session }) => {
  if (mode !== '') await session.send({ type: 'configure', approvalMode: parseApprovalMode(mode) });
  const present = t('The approval mode is {{mode}}.', { mode: session.state().approvalMode });
  return { say: mode ? present : `${present} The modes are ${APPROVAL_MODES.join(', ')}.` };
};

function listRules({ configuration }: CommandHost): string {
  const rules = configuration.resolved.rules;
  const rows = RULE_LISTS.flatMap((list) => rules[list].map((rule): [string, string] => [list, rule]));
  return rows.length > 0 ? labelled(rows) : 'There are no rules. Add one like `/permissions allow Bash(npm test)`.';
}

export const permissions: RunCommand = async (args, host) => {
  if (args === '') return { say: listRules(host) };
  const [, action, rule = ''] = /^(allow|ask|deny|remove)\s+([\w*-]+(?:\(.*\))?)$/s.exec(args) ?? [];
  if (action === undefined)
    throw new UserError('Write allow, ask, deny or remove, and then a rule like Bash(git *) or Read(./.env).');
  const own = host.configuration.layers.find(({ scope }) => scope === 'user')?.settings.permissions;
  const lists = RULE_LISTS.filter((list) => (action === 'remove' ? own?.[list]?.includes(rule) : list === action));
  if (lists.length === 0)
    throw new UserError(`${rule} is not in your user settings. Remove it from the file or the flag that has it.`);
  for (const list of lists) {
    await changeRules(host.configuration, list, (saved) =>
      action === 'remove' ? saved.filter((each) => each !== rule) : [...saved, rule],
    );
  }
  await host.session.send({ type: 'configure', reload: true });
  return { say: `${action === 'remove' ? 'Removed' : `Added to ${action}:`} \`${rule}\`` };
};
