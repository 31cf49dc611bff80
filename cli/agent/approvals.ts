import { randomUUID } from 'node:crypto';
import type { ApprovalAnswer, ToolCall } from '../protocol/content.ts';
import type { SessionEvent } from '../protocol/session.ts';

/** The questions that a session has put to its user and that are still open. */
export class Approvals {
  private readonly open = new Map<string, (answer: ApprovalAnswer) => void>();

  constructor(private readonly emit: (event: SessionEvent) => void) {}

  request(call: ToolCall, why: string): Promise<ApprovalAnswer> {
    const requestId = randomUUID();
    return new Promise((resolve) => {
      this.open.set(requestId, resolve);
      this.emit({ type: 'approval_requested', requestId, call, why });
    });
  }

  answer(requestId: string, answer: ApprovalAnswer): void {
    const resolve = this.open.get(requestId);
    if (resolve === undefined) return;
    this.open.delete(requestId);
    this.emit({ type: 'approval_resolved', requestId, allowed: answer.allow });
    resolve(answer);
  }

  denyAll(reason: string): void {
    for (const requestId of [...this.open.keys()]) this.answer(requestId, { allow: false, reason });
  }
}
