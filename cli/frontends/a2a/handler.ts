import type * as a2a from '@a2a-js/sdk';
import { AgentCard } from '@a2a-js/sdk';
import { ExtendedAgentCardNotConfiguredError, RequestMalformedError, TaskNotFoundError } from '@a2a-js/sdk/errors';
import { type A2ARequestHandler, InMemoryTaskStore, ServerCallContext } from '@a2a-js/sdk/server';
import { agentCard } from './card.ts';
import { quoted } from './incoming.ts';
import { checkedWebhook } from './push.ts';
import { type Caller, takeMessage } from './send-message.ts';
import type { Events } from './task-record.ts';
import type { Tasks } from './tasks.ts';

const MAX_PAGE_SIZE = 100;

async function listTasks(tasks: Tasks, request: a2a.ListTasksRequest): Promise<a2a.ListTasksResponse> {
  const { pageSize = 1, historyLength = 0 } = request;
  if (!(pageSize >= 1 && pageSize <= MAX_PAGE_SIZE))
    throw new RequestMalformedError(`Give a pageSize from 1 to ${MAX_PAGE_SIZE}.`);
  // The SDK's store filters and pages, but cannot delete, so each listing fills a new one.
  const [store, scope] = [new InMemoryTaskStore(), new ServerCallContext()];
  await Promise.all(tasks.all().map(({ record }) => store.save(record.snapshot(historyLength), scope)));
  return store.list(request, scope);
}

/** The core operations, for one request. The SDK's transport handlers translate each version to and from them. */
export function requestHandler(tasks: Tasks, caller: Caller): A2ARequestHandler {
  return {
    // Only its capabilities are read.
    getAgentCard: async () => AgentCard.fromJSON(agentCard('localhost', false, false)),
    getAuthenticatedExtendedAgentCard: () => Promise.reject(new ExtendedAgentCardNotConfiguredError()),

    async sendMessage(request) {
      const { task, opening, events } = await takeMessage(tasks, request, caller);
      if (request.configuration?.returnImmediately) return opening;
      for await (const _ of events);
      return task.record.snapshot(request.configuration?.historyLength);
    },
    async *sendMessageStream(request): Events {
      const { opening, events } = await takeMessage(tasks, request, caller);
      yield { payload: { $case: 'task', value: opening } };
      yield* events;
    },
    async *resubscribe({ id }): Events {
      const { record } = tasks.get(id);
      const events = record.isFinished ? [] : record.follow(caller.signal);
      yield { payload: { $case: 'task', value: record.snapshot() } };
      yield* events;
    },
    getTask: async ({ id, historyLength }) => tasks.get(id).record.snapshot(historyLength),
    listTasks: (request) => listTasks(tasks, request),
    async cancelTask({ id }) {
      const task = tasks.get(id);
      await task.cancel();
      return task.record.snapshot();
    },

    createTaskPushNotificationConfig: async (config) =>
      tasks.get(config.taskId).webhooks.add(checkedWebhook(config, caller.isLegacy), config.taskId),
    async getTaskPushNotificationConfig({ taskId, id }) {
      const { byId } = tasks.get(taskId).webhooks;
      const [first] = byId.values();
      const found = id ? byId.get(id) : first;
      if (found === undefined) throw new TaskNotFoundError(`The task has no push configuration ${quoted(id)}.`);
      return found.config;
    },
    listTaskPushNotificationConfigs: async ({ taskId }) => ({
      configs: [...tasks.get(taskId).webhooks.byId.values()].map(({ config }) => config),
      nextPageToken: '',
    }),
    deleteTaskPushNotificationConfig: async ({ taskId, id }) =>
      void tasks.get(taskId).webhooks.byId.delete(id || taskId),
  };
}
