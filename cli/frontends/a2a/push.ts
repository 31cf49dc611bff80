import { setTimeout as delay } from 'node:timers/promises';
import type { StreamResponse, Task, TaskPushNotificationConfig } from '@a2a-js/sdk';
import { V03PushNotificationSerializer } from '@a2a-js/sdk/compat/v0_3/server';
import { RequestMalformedError } from '@a2a-js/sdk/errors';
import { V1PushNotificationSerializer } from '@a2a-js/sdk/server';
import { messageOf, rootCause } from '../../base/errors.ts';
import { printWarning } from '../../base/text/terminal.ts';
import { Network } from '../../host/network/network.ts';
import type { EventQueue } from './event-queue.ts';
import { isFinal } from './task-record.ts';
import { postToWebhook, webhookUrl } from './webhook-address.ts';

const TIMEOUT_MS = 5000;
const MAX_WEBHOOKS = 16;

/** Notifications belong to the server, so no project's settings choose their proxy. */
const network = new Network(process.env);

interface Webhook {
  readonly config: TaskPushNotificationConfig;
  readonly isLegacy: boolean;
  hasFailed?: boolean;
}

/** Throws if it could never be sent to. */
export function checkedWebhook(config: TaskPushNotificationConfig, isLegacy: boolean): Webhook {
  webhookUrl(config.url);
  if (Object.values(credentialsOf(config)).some((value) => /[^ -~]/.test(value)))
    throw new RequestMalformedError("A webhook's token and credentials travel in headers. Use printable ASCII.");
  return { config, isLegacy };
}

function credentialsOf({ token, authentication: auth }: TaskPushNotificationConfig): Record<string, string> {
  return {
    ...(token && { 'X-A2A-Notification-Token': token }),
    ...(auth?.scheme && auth.credentials && { Authorization: `${auth.scheme} ${auth.credentials}` }),
  };
}

/** Version 0.3 posts a task, and this is the task as the event left it. */
function taskAt({ payload }: StreamResponse): Task | undefined {
  if (payload?.$case !== 'statusUpdate') return undefined;
  const { taskId: id, contextId, status, metadata } = payload.value;
  return { id, contextId, status, metadata, history: [], artifacts: [] };
}

/** The SDK's own sender follows redirects, ignores the proxy settings and logs each address to stdout. */
async function post({ config, isLegacy }: Webhook, event: StreamResponse, stop: AbortSignal): Promise<void> {
  const serializer = isLegacy ? new V03PushNotificationSerializer() : new V1PushNotificationSerializer();
  const { body, contentType } = serializer.serialize(event, taskAt(event));
  const late = new AbortController();
  const timer = setTimeout(() => late.abort(new Error(`no answer in ${TIMEOUT_MS / 1000} s`)), TIMEOUT_MS);
  const response = await postToWebhook(network, config.url, {
    headers: { 'Content-Type': contentType, ...credentialsOf(config) },
    body,
    signal: AbortSignal.any([stop, late.signal]),
  }).finally(() => clearTimeout(timer));
  await response.body?.cancel();
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
}

/** A task's push configurations. It consumes the task's queue, so each webhook gets the updates in order. */
export class Webhooks {
  readonly byId = new Map<string, Webhook>();
  private readonly stop = new AbortController();
  private readonly delivered: Promise<void>;

  constructor(private readonly queue: EventQueue<StreamResponse>) {
    this.delivered = this.deliverAll();
  }

  assertHasRoom({ config }: Webhook, taskId: string): void {
    if (this.byId.size >= MAX_WEBHOOKS && !this.byId.has(config.id || taskId))
      throw new RequestMalformedError(`A task takes at most ${MAX_WEBHOOKS} webhooks. Delete one.`);
  }

  /** One without an id takes the task's, which is what a 0.3 client's `get` then finds. */
  add(webhook: Webhook, taskId: string): TaskPushNotificationConfig {
    this.assertHasRoom(webhook, taskId);
    const config = { ...webhook.config, taskId, id: webhook.config.id || taskId };
    this.byId.set(config.id, { ...webhook, config });
    return config;
  }

  /** What is still queued gets one timeout in all. */
  async close(): Promise<void> {
    void this.queue.close();
    await Promise.race([this.delivered, delay(TIMEOUT_MS, undefined, { ref: false })]);
    this.byId.clear();
    this.stop.abort();
  }

  private async deliverAll(): Promise<void> {
    for await (const event of this.queue)
      await Promise.all([...this.byId.values()].map((webhook) => this.deliver(webhook, event)));
  }

  private async deliver(webhook: Webhook, event: StreamResponse): Promise<void> {
    // Else a dead webhook would hold the final state back by one timeout for each word of the answer.
    if (webhook.hasFailed && this.queue.backlog > 0 && !isFinal(event)) return;
    try {
      await post(webhook, event, this.stop.signal);
      webhook.hasFailed = false;
    } catch (error) {
      const { origin } = new URL(webhook.config.url);
      if (!webhook.hasFailed) printWarning(`A notification to ${origin} failed: ${messageOf(rootCause(error))}`);
      webhook.hasFailed = true;
    }
  }
}
