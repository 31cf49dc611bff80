import { randomUUID } from 'node:crypto';
import type { ApprovalAnswer } from '../../protocol/content.ts';
import type { ApprovalRequest, Emit } from '../../protocol/session.ts';

/** The answer to a request that the end of its turn cut short. */
export const WITHDRAWN: ApprovalAnswer = { allow: false, reason: 'the user interrupted.' };

/** The questions that a session has put to its user and that are still open. */
export class Approvals {
  private readonly open = new Map<string, (answer: ApprovalAnswer) => void>();

  request(question: Omit<ApprovalRequest, 'requestId'>, emit: Emit, signal: AbortSignal): Promise<ApprovalAnswer> {
    signal.throwIfAborted();
    const requestId = randomUUID();
    const withdraw = (): void => this.answer(requestId, WITHDRAWN);
    signal.addEventListener('abort', withdraw);
    return new Promise((resolve) => {
      this.open.set(requestId, (answer) => {
        signal.removeEventListener('abort', withdraw);
        emit({ type: 'approval_resolved', requestId, allowed: answer.allow });
        resolve(answer);
      });
      emit({ type: 'approval_requested', requestId, ...question });
    });
  }

  answer(requestId: string, answer: ApprovalAnswer): void {
    const settle = this.open.get(requestId);
    this.open.delete(requestId);
    settle?.(answer);
  }
}
