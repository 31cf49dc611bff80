import { randomUUID } from 'node:crypto';
import type { RequestPermissionRequest, RequestPermissionResponse } from '@agentclientprotocol/sdk';
import { isObject, type JsonObject } from '../../../base/json.ts';
import { HttpError } from '../../../host/server/http-error.ts';
import type { EventRing } from '../events/event-ring.ts';

const VOTE_TIMEOUT_MS = 5 * 60_000;

export const CANCELLED: RequestPermissionResponse = { outcome: { outcome: 'cancelled' } };

interface OpenRequest {
  readonly optionIds: readonly string[];
  readonly settle: (answer: RequestPermissionResponse) => void;
  readonly timer: NodeJS.Timeout;
}

export function parseVote({ outcome }: JsonObject): RequestPermissionResponse {
  if (isObject(outcome) && outcome.outcome === 'cancelled') return CANCELLED;
  if (isObject(outcome) && outcome.outcome === 'selected' && typeof outcome.optionId === 'string' && outcome.optionId) {
    return { outcome: { outcome: 'selected', optionId: outcome.optionId } };
  }
  throw new HttpError(400, '"outcome" must be {"outcome":"selected","optionId":"…"} or {"outcome":"cancelled"}.');
}

/** A session's open permission requests. The first valid vote decides each. */
export class Votes {
  private readonly open = new Map<string, OpenRequest>();

  constructor(private readonly events: EventRing) {}

  get count(): number {
    return this.open.size;
  }

  has(requestId: string): boolean {
    return this.open.has(requestId);
  }

  offers(requestId: string, optionId: string): boolean {
    return this.open.get(requestId)?.optionIds.includes(optionId) === true;
  }

  ask(
    { sessionId, toolCall, options }: RequestPermissionRequest,
    withdrawn: AbortSignal,
    clientId?: string,
  ): Promise<RequestPermissionResponse> {
    const requestId = randomUUID();
    return new Promise((settle) => {
      const timer = setTimeout(() => this.decide(requestId, CANCELLED), VOTE_TIMEOUT_MS).unref();
      withdrawn.addEventListener('abort', () => this.decide(requestId, CANCELLED));
      this.open.set(requestId, { optionIds: options.map(({ optionId }) => optionId), settle, timer });
      this.events.publish('permission_request', { requestId, sessionId, toolCall, options }, clientId);
    });
  }

  decide(requestId: string, answer: RequestPermissionResponse, clientId?: string): void {
    const request = this.open.get(requestId);
    if (request === undefined) return;
    this.open.delete(requestId);
    clearTimeout(request.timer);
    this.events.publish('permission_resolved', { requestId, outcome: answer.outcome }, clientId);
    request.settle(answer);
  }

  cancelAll(clientId?: string): void {
    for (const requestId of this.open.keys()) this.decide(requestId, CANCELLED, clientId);
  }
}
