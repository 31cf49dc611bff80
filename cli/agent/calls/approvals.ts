import { randomUUID } from 'node:crypto';
import type { ApprovalAnswer, ApprovalChoice, ApprovalMode } from '../../protocol/content.ts';
import type { ApprovalRequest, Emit } from '../../protocol/session.ts';

/** The answer to a request that the end of its turn cut short. */
export const WITHDRAWN = { allow: false, reason: 'the user interrupted.' } as const;

const ONCE: ApprovalChoice = { id: 'proceed_once', label: 'Allow once', title: 'Allow once', answer: { allow: true } };
const CANCEL: ApprovalChoice = { id: 'cancel', label: 'Deny, and say why', title: 'Reject', answer: { allow: false } };
const FOR_SESSION = { id: 'proceed_always', answer: { allow: true, remember: 'session' } } as const;
const ALWAYS = { id: 'proceed_always_user', answer: { allow: true, remember: 'always' } } as const;
const inMode = (mode: ApprovalMode): ApprovalAnswer => ({ allow: true, mode });

export const CONFIRMATION_CHOICES: readonly ApprovalChoice[] = [
  { ...ONCE, label: 'Yes' },
  { ...CANCEL, label: 'No' },
];

export const PLAN_CHOICES: readonly ApprovalChoice[] = [
  {
    ...ONCE,
    label: 'Yes, and ask before each change',
    title: 'Go ahead, and ask before edits',
    answer: inMode('default'),
  },
  { ...FOR_SESSION, label: 'Yes, and accept edits', title: 'Go ahead, and accept edits', answer: inMode('auto-edit') },
  { ...CANCEL, label: 'No, keep planning', title: 'Keep planning', answer: inMode('plan') },
];

/** `grant` is what "always" would give: some allow rules, or the mode in which edits run unasked. */
export function choicesFor(grant: readonly string[] | 'auto-edit'): ApprovalChoice[] {
  if (grant === 'auto-edit') {
    const covers = ['Edits in the workspace, for this session'];
    return [
      ONCE,
      { ...FOR_SESSION, label: 'Allow always', covers, title: 'Allow edits in the workspace for this session' },
      CANCEL,
    ];
  }
  if (grant.length === 0) return [ONCE, CANCEL];
  return [
    ONCE,
    {
      ...FOR_SESSION,
      label: 'Allow for this session',
      covers: grant,
      title: `Allow ${grant.join(', ')} for this session`,
    },
    { ...ALWAYS, label: 'Allow always', covers: grant, title: `Always allow ${grant.join(', ')}` },
    CANCEL,
  ];
}

/** The questions that a session has put to its user and that are still open. */
export class PendingApprovals {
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
