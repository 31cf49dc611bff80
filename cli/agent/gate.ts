import { messageOf } from '../base/errors.ts';
import type { Access } from '../permissions/access.ts';
import { judgeAccess, type Policy, suggestRules } from '../permissions/judge.ts';
import type { ApprovalAnswer, ApprovalMode, ToolCall } from '../protocol/content.ts';
import type { Emit } from '../protocol/session.ts';
import type { PreparedCall } from '../tools/tool.ts';
import { Approvals } from './approvals.ts';

const NOBODY =
  'and nobody is here to approve it. The user can allow it with --allowed-tools, --approval-mode or --yolo.';

export interface GateParts {
  /** As it stands now: the mode and the settings can change between calls. */
  readonly policy: () => Policy;
  readonly setMode: (mode: ApprovalMode) => void;
  readonly saveRules: (rules: readonly string[]) => Promise<void>;
  readonly canAsk: boolean;
}

/** A call that wants to run. */
export interface Petition extends Pick<PreparedCall, 'access' | 'summary' | 'preview'> {
  readonly call: ToolCall;
  readonly emit: Emit;
  readonly signal: AbortSignal;
}

/** Decides whether a call runs: by the rules and the mode, and else by asking the user. */
export class Gate {
  readonly approvals = new Approvals();
  private readonly remembered: string[] = [];

  constructor(private readonly parts: GateParts) {}

  policy(): Policy {
    const policy = this.parts.policy();
    return { ...policy, rules: { ...policy.rules, allow: [...policy.rules.allow, ...this.remembered] } };
  }

  /** For arguments that an approval replaced: the user has seen them, so only a refusal still counts. */
  async refusal(tool: string, access: Access): Promise<string | undefined> {
    const verdict = await judgeAccess(tool, access, this.policy());
    return verdict.action === 'deny' ? verdict.why : undefined;
  }

  async authorize({ call, access, summary, preview, emit, signal }: Petition): Promise<ApprovalAnswer> {
    const verdict = await judgeAccess(call.name, access, this.policy());
    if (verdict.action === 'allow') return { allow: true };
    if (verdict.action === 'deny') return { allow: false, reason: verdict.why };
    if (!this.parts.canAsk) return { allow: false, reason: `${verdict.why}, ${NOBODY}` };
    const [display, rules] = await Promise.all([preview?.(), suggestRules(call.name, access, this.policy())]);
    const answer = await this.approvals.request({ call, summary, why: verdict.why, display, rules }, emit, signal);
    if (!answer.allow) return answer;
    if (answer.remember) this.remembered.push(...rules);
    if (answer.remember === 'always' && rules.length > 0) {
      await this.parts
        .saveRules(rules)
        .catch((error: unknown) =>
          emit({ type: 'notice', text: `The rule holds for this session only: ${messageOf(error)}` }),
        );
    }
    const mode = answer.mode ?? (display?.kind === 'plan' && this.policy().mode === 'plan' ? 'default' : undefined);
    if (mode !== undefined) this.parts.setMode(mode);
    return answer;
  }
}
