import { mkdir, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf, UserError } from '../base/errors.ts';
import { projectFolder } from '../base/files/paths.ts';
import { fenced, labelled } from '../base/text/markdown.ts';
import { oneLine } from '../base/text/terminal.ts';
import type { Subagent } from '../skills/items.ts';
import type { CommandHost, CommandOutcome, RunCommand } from './command.ts';

const USAGE =
  'Write /agents, /agents create [--global] NAME DESCRIPTION, or /agents manage and one of: show NAME, edit NAME CHANGE, delete NAME.';

const FORMAT =
  'The front matter needs "name" and "description", which tells the main agent when to delegate. It may have "tools" and "disallowedTools" (lists of tool names), "model" and "approvalMode". The text below it is the system prompt.';

const reload = (host: CommandHost): Promise<void> => host.session.send({ type: 'configure', reload: true });

function originOf({ level, extension }: Subagent): string {
  if (level === 'extension') return `extension ${extension}`;
  return level === 'bundled' ? 'built in' : level;
}

function listAgents({ catalog }: CommandHost): CommandOutcome {
  const rows = catalog.agents.map((agent): [string, string] => [
    `${agent.name} (${originOf(agent)})`,
    oneLine(agent.description, 100),
  ]);
  return { say: `${labelled(rows)}\n\n${USAGE}` };
}

async function create(
  name: string,
  description: string,
  isGlobal: boolean,
  host: CommandHost,
): Promise<CommandOutcome> {
  const { root, home, trust } = host.configuration;
  if (!/^[\p{L}\p{N}][\p{L}\p{N}_-]{0,63}$/u.test(name)) {
    throw new UserError(`"${name}" cannot name a subagent. Use up to 64 letters, digits, dashes and underscores.`);
  }
  if (!isGlobal && trust !== 'trusted') {
    throw new UserError('This folder is not trusted, so its subagents would not load. Trust it, or add --global.');
  }
  const taken = new UserError(`There is already a subagent ${name}. Choose another name, or use /agents manage.`);
  const level = isGlobal ? 'user' : 'project';
  if (host.catalog.agents.some((agent) => agent.name === name && agent.level === level)) throw taken;
  const path = join(isGlobal ? home : projectFolder(root), 'agents', `${name}.md`);
  const fields = `name: ${name}\ndescription: ${JSON.stringify(description.replace(/\s+/g, ' '))}`;
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, `---\n${fields}\n---\n\nYour job: ${description}\n`, { flag: 'wx' }).catch((error) => {
    throw codeOf(error) === 'EEXIST' ? taken : error;
  });
  await reload(host);
  return {
    prompt: `${path} is the starting file of a new subagent. Read it, then complete it. ${FORMAT} Keep its name. Write a short prompt that says how to do the job and what to report, and list only the tools that the job needs. The job: ${description}`,
  };
}

function show(agent: Subagent): CommandOutcome {
  const rows = labelled([
    ['Name', agent.name],
    ['Description', oneLine(agent.description, 1000)],
    ['From', [originOf(agent), agent.path].filter(Boolean).join(', ')],
    ['Tools', agent.tools === undefined ? "the parent's" : agent.tools.join(', ') || 'none'],
    ['Disallowed', agent.disallowedTools?.join(', ') || 'none'],
    ['Model', agent.model ?? 'inherit'],
    ['Approval mode', agent.approvalMode ?? "the parent's"],
  ]);
  return { say: `${rows}\n\n${fenced(agent.systemPrompt, 'markdown')}` };
}

function ownFile(agent: Subagent): string {
  if (agent.path !== undefined && (agent.level === 'project' || agent.level === 'user')) return agent.path;
  throw new UserError(`${agent.name} (${originOf(agent)}) is read-only. /agents create with that name replaces it.`);
}

async function manage(verb: string, target: string, host: CommandHost): Promise<CommandOutcome> {
  // A name may hold spaces, so the longest that fits is meant.
  const fitting = host.catalog.agents.filter(({ name }) => `${target.replace(/\s/g, ' ')} `.startsWith(`${name} `));
  const [agent] = fitting.sort((a, b) => b.name.length - a.name.length);
  if (agent === undefined) throw new UserError(`There is no subagent "${target}". /agents lists them.`);
  if (verb === 'show') return show(agent);
  const path = ownFile(agent);
  if (verb === 'edit') {
    const wish = target.slice(agent.name.length).trim();
    if (wish !== '') return { prompt: `Read the subagent in ${path}, then edit it. ${FORMAT} The change: ${wish}` };
    return { say: `Edit this file, or say what to change after the name:\n\n${fenced(path, 'text')}` };
  }
  if (!(await host.confirm(`Delete the subagent ${agent.name}?`, path))) return { say: 'It was kept.' };
  await rm(path, { force: true });
  await reload(host);
  return { say: `Deleted ${agent.name}.` };
}

export const agents: RunCommand = async (args, host) => {
  // The files may have been edited since they were read.
  await reload(host);
  if (/^(list|manage)?$/.test(args)) return listAgents(host);
  const [, global, name, description] = /^create\s+(--global\s+)?([^\s-]\S*)\s+(\S.*)$/s.exec(args) ?? [];
  if (name && description) return create(name, description, global !== undefined, host);
  const [, verb, target] = /^manage\s+(show|edit|delete)\s+(\S.*)$/s.exec(args) ?? [];
  if (verb && target) return manage(verb, target, host);
  throw new UserError(USAGE);
};
