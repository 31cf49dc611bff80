import { randomUUID } from 'node:crypto';
import type { SendMessageRequest, Task } from '@a2a-js/sdk';
import { ExtensionSupportRequiredError, RequestMalformedError } from '@a2a-js/sdk/errors';
import { Context } from './context.ts';
import { EXTENSION } from './extension.ts';
import { type Incoming, quoted, readMessage, workspaceOf } from './incoming.ts';
import { checkedWebhook } from './push.ts';
import type { AgentTask } from './task.ts';
import type { Events } from './task-record.ts';
import type { Tasks } from './tasks.ts';

/** What a binding knows of one request. */
export interface Caller {
  readonly isLegacy: boolean;
  readonly extensions: readonly string[];
  /** Aborted once the request is over, or its client has gone. */
  readonly signal: AbortSignal;
}

async function newContext({ message }: Incoming, { extensions }: Caller): Promise<Context> {
  if (!extensions.includes(EXTENSION) && message.metadata?.[EXTENSION] === undefined)
    throw new ExtensionSupportRequiredError(`Send AgentSettings in the message's metadata, under ${EXTENSION}`);
  return new Context(message.contextId || randomUUID(), await workspaceOf(message.metadata));
}

/** Starts, continues or answers a task, and follows it from that moment. Every check comes before any change. */
export async function takeMessage(
  tasks: Tasks,
  request: SendMessageRequest,
  caller: Caller,
): Promise<{ task: AgentTask; opening: Task; events: Events }> {
  const incoming = readMessage(request.message);
  const { taskId, contextId } = incoming.message;
  const { taskPushNotificationConfig: push, historyLength } = request.configuration ?? {};
  const webhook = push && checkedWebhook(push, caller.isLegacy);
  const isAnswer = incoming.confirmations.length > 0;
  let task = taskId ? tasks.get(taskId) : undefined;
  if (task && contextId && contextId !== task.context.id)
    throw new RequestMalformedError(`The task is not in the context ${quoted(contextId)}. Correct contextId.`);
  if (task && webhook) task.webhooks.assertHasRoom(webhook, taskId);

  let answer: (() => void) | undefined;
  if (task && isAnswer) answer = task.prepareAnswers(incoming);
  else if (isAnswer) throw new RequestMalformedError('A confirmation needs the taskId of the task that asked.');
  else {
    const context = task?.context ?? tasks.findContext(contextId) ?? (await newContext(incoming, caller));
    // Another request may have made this context during the wait.
    task = tasks.start(tasks.findContext(contextId) ?? context, incoming, task);
  }
  if (webhook) task.webhooks.add(webhook, task.record.id);
  const events = task.record.follow(caller.signal);
  const opening = task.record.snapshot(historyLength);
  if (answer === undefined) return { task, opening, events };
  answer();
  // A client that saw `input-required` again would stop reading.
  const status = task.record.snapshot(0).status;
  return { task, opening: { ...opening, status: status && { ...status, message: undefined } }, events };
}
