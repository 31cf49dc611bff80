import { randomUUID } from 'node:crypto';
import { Message } from '@a2a-js/sdk';
import { isObject, type JsonObject } from '../../base/json.ts';
import type { Session } from '../../protocol/session.ts';
import type { CommandInfo } from '../../protocol/state.ts';
import { Context } from './context.ts';
import { EXTENSION, fieldOf } from './extension.ts';
import { quoted, workspaceOf } from './incoming.ts';
import type { AgentTask } from './task.ts';
import type { Events } from './task-record.ts';
import type { Tasks } from './tasks.ts';

export interface Execution {
  readonly result: { readonly execution_id: string; readonly status: string; readonly message?: string };
  readonly events?: Events;
}

async function contextFor({ metadata }: JsonObject): Promise<Context> {
  const hasSettings = isObject(metadata) && metadata[EXTENSION] !== undefined;
  return new Context(randomUUID(), hasSettings ? await workspaceOf(metadata) : process.cwd());
}

function described({ name, description, hint, subcommands = [] }: CommandInfo): JsonObject {
  return {
    name,
    description,
    arguments: hint ? [{ name: 'args', description: hint, is_required: hint.startsWith('<') }] : [],
    sub_commands: subcommands.map((each) => described({ name: each, description: `/${name} ${each}` })),
  };
}

export async function listCommands(params: JsonObject): Promise<JsonObject> {
  const context = await contextFor(params);
  try {
    return { commands: (await context.session()).state().commands.map(described) };
  } finally {
    await context.closeSession();
  }
}

function isKnown([name = '', ...rest]: readonly string[], commands: readonly CommandInfo[]): boolean {
  const command = commands.find((each) => each.name === name || each.aliases?.includes(name));
  return command !== undefined && rest.length <= 1 && rest.every((each) => command.subcommands?.includes(each));
}

/** What a command does first says how it has started. */
function startStatus(session: Session): Promise<string> {
  let unsubscribe = (): void => {};
  return new Promise<string>((resolve) => {
    unsubscribe = session.subscribe((event) => {
      if (event.type === 'approval_requested')
        resolve(
          event.call.name === 'run_shell_command' ? 'AWAITING_SHELL_CONFIRMATION' : 'AWAITING_ACTION_CONFIRMATION',
        );
      else if (['user_message', 'tool_started', 'turn_ended'].includes(event.type)) resolve('STARTED');
    });
  }).finally(() => unsubscribe());
}

const failure = (message: string): Execution => ({ result: { execution_id: '', status: 'FAILED_TO_START', message } });

/** Runs a slash command as a task in a context of its own. */
export async function executeCommand(tasks: Tasks, params: JsonObject, signal: AbortSignal): Promise<Execution> {
  const [path, args] = [fieldOf(params, 'command_path'), params.args ?? ''];
  if (!Array.isArray(path) || !path.every((word) => typeof word === 'string') || typeof args !== 'string')
    return failure('Give command_path as a list of words, such as ["memory","add"], and args as one string.');
  const context = await contextFor(params);
  let task: AgentTask | undefined;
  try {
    const session = await context.session();
    if (!isKnown(path, session.state().commands))
      return failure(`There is no command ${quoted(path)}. commands/get lists them.`);
    const text = `/${path.join(' ')} ${args}`.trim();
    const message = Message.fromJSON({ messageId: randomUUID(), role: 'ROLE_USER', parts: [{ text }] });
    task = tasks.start(context, { message, prompt: { text } });
    const events = task.record.follow(signal);
    // The task subscribes first, so that the warnings from start-up go to it.
    await context.session();
    return { result: { execution_id: task.record.id, status: await startStatus(session) }, events };
  } finally {
    if (task === undefined) await context.closeSession();
  }
}
