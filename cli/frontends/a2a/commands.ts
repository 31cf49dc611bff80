import { randomUUID } from 'node:crypto';
import { Message } from '@a2a-js/sdk';
import { messageOf } from '../../base/errors.ts';
import type { JsonObject } from '../../base/json.ts';
import type { Session } from '../../protocol/session.ts';
import type { CommandInfo } from '../../protocol/state.ts';
import type { Context } from './context.ts';
import { fieldOf } from './extension.ts';
import { hasSettings, quoted, workspaceOf } from './incoming.ts';
import type { Events } from './task-record.ts';
import type { Tasks } from './tasks.ts';

interface Start {
  readonly status: 'STARTED' | 'FAILED_TO_START' | 'AWAITING_SHELL_CONFIRMATION' | 'AWAITING_ACTION_CONFIRMATION';
  readonly message?: string;
}

interface Execution {
  readonly result: Start & { readonly execution_id: string };
  readonly events?: Events;
}

async function contextFor(tasks: Tasks, { metadata }: JsonObject): Promise<Context> {
  return tasks.newContext(hasSettings(metadata) ? await workspaceOf(metadata) : process.cwd());
}

function described({ name, description, hint, subcommands = [] }: CommandInfo): JsonObject {
  return {
    name,
    description,
    arguments: hint ? [{ name: 'args', description: hint, is_required: hint.startsWith('<') }] : [],
    sub_commands: subcommands.map((each) => described({ name: each, description: `/${name} ${each}` })),
  };
}

export async function listCommands(tasks: Tasks, params: JsonObject): Promise<JsonObject> {
  const context = await contextFor(tasks, params);
  return { commands: (await context.commands()).map(described) };
}

function isKnown([name = '', ...rest]: readonly string[], commands: readonly CommandInfo[]): boolean {
  const command = commands.find((each) => each.name === name || each.aliases?.includes(name));
  return command !== undefined && rest.length <= 1 && rest.every((each) => command.subcommands?.includes(each));
}

const failed = (message: string): Start => ({ status: 'FAILED_TO_START', message });
const refusal = (message: string): Execution => ({ result: { execution_id: '', ...failed(message) } });

/** What a command does first says how it has started. */
function startOf(session: Session): Promise<Start> {
  let unsubscribe = (): void => {};
  return new Promise<Start>((resolve) => {
    unsubscribe = session.subscribe((event) => {
      if (event.type === 'approval_requested') {
        const isShell = event.call.kind === 'execute';
        resolve({ status: isShell ? 'AWAITING_SHELL_CONFIRMATION' : 'AWAITING_ACTION_CONFIRMATION' });
      } else if (event.type === 'turn_ended' && event.reason === 'error') resolve(failed(event.message));
      else if (['user_message', 'tool_started', 'turn_ended'].includes(event.type)) resolve({ status: 'STARTED' });
    });
  }).finally(() => unsubscribe());
}

/** Runs a slash command as a task in a context of its own. */
export async function executeCommand(tasks: Tasks, params: JsonObject, signal: AbortSignal): Promise<Execution> {
  const [path, args] = [fieldOf(params, 'command_path'), params.args ?? ''];
  if (!Array.isArray(path) || !path.every((word) => typeof word === 'string') || typeof args !== 'string')
    return refusal('Give command_path as a list of words, such as ["memory","add"], and args as one string.');
  const context = await contextFor(tasks, params);
  if (!isKnown(path, await context.commands()))
    return refusal(`There is no command ${quoted(path)}. commands/get lists them.`);
  const text = `/${path.join(' ')} ${args}`.trim();
  const message = Message.fromJSON({ messageId: randomUUID(), role: 'ROLE_USER', parts: [{ text }] });
  const { record } = tasks.start(context, { message, prompt: { text } });
  const events = record.follow(signal);
  // The task asked for the session first, so it subscribes first, and the warnings from start-up go to it.
  const start = await context.session().then(startOf, (error: unknown) => failed(messageOf(error)));
  return { result: { execution_id: record.id, ...start }, events };
}
