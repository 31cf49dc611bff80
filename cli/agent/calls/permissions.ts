import { messageOf } from '../../base/errors.ts';
import { judgeAccess, type Policy, suggestRules, type Verdict } from '../../permissions/decide.ts';
import type { Access } from '../../permissions/policy.ts';
import type { ApprovalAnswer, ApprovalMode, ToolCall } from '../../protocol/content.ts';
import type { ApprovalRequest, Emit } from '../../protocol/session.ts';
import { APPROVAL_MODES } from '../../settings/flags.ts';
import type { Rules } from '../../settings/permission-rules.ts';
import type { PreparedCall } from '../../tools/tool.ts';
import type { FireHooks } from '../session/hooks.ts';
import { Approvals } from './approvals.ts';

const NOBODY =
  'and nobody is here to approve it. The user can allow it with --allowed-tools, --approval-mode or --yolo.';

interface GateParts {
  /** As it stands now: the mode and the settings can change between calls. */
  readonly policy: () => Policy;
  readonly permits: (mode: ApprovalMode) => boolean;
  readonly setMode: (mode: ApprovalMode) => void;
  readonly saveRules: (rules: readonly string[]) => Promise<void>;
  readonly canAsk: boolean;
}

/** The agent that makes a call. */
export interface Caller {
  readonly turn: AbortController;
  readonly hooks: FireHooks;
  readonly emit: Emit;
  /** A subagent's own mode, which can only narrow the session's. */
  readonly widestMode?: ApprovalMode;
}

/** A call that wants to run. */
interface Petition extends Pick<PreparedCall, 'access' | 'summary' | 'preview'> {
  readonly call: ToolCall;
  /** Set when a hook wants it confirmed whatever the mode. */
  readonly mustAsk?: string;
}

/** Decides whether a call runs: by the rules and the mode, and else by asking hooks and then the user. */
export class Gate {
  readonly approvals = new Approvals();
  /** The folders of skills in use, whose files may be read as if they were in the workspace. */
  readonly readableFolders = new Set<string>();
  private added: Rules = { allow: [], ask: [], deny: [] };

  constructor(private readonly parts: GateParts) {}

  /** For arguments that an approval replaced: they have been seen, so only a refusal still counts. */
  async refusal(tool: string, access: Access, caller: Caller): Promise<string | undefined> {
    const verdict = await this.judge(tool, access, caller);
    return verdict.action === 'deny' ? verdict.why : undefined;
  }

  async authorize(petition: Petition, caller: Caller): Promise<ApprovalAnswer> {
    const { call, access, mustAsk } = petition;
    const verdict = await this.judge(call.name, access, caller);
    if (verdict.action === 'deny') return { allow: false, reason: verdict.why };
    const why = mustAsk ?? (verdict.action === 'ask' ? verdict.why : undefined);
    if (why === undefined) return { allow: true };
    const answer = await this.askHooks(call, caller);
    if (answer !== undefined) return answer;
    return this.parts.canAsk ? this.askUser(petition, why, caller) : { allow: false, reason: `${why}, ${NOBODY}` };
  }

  /** The mode that holds for a caller. */
  mode(widestMode?: ApprovalMode): ApprovalMode {
    return this.policy(widestMode).mode;
  }

  private policy(widestMode: ApprovalMode = 'yolo'): Policy {
    const policy = this.parts.policy();
    const mode = APPROVAL_MODES.find((each) => each === policy.mode || each === widestMode) ?? policy.mode;
    return { ...policy, mode, rules: joined(policy.rules, this.added) };
  }

  private judge(tool: string, access: Access, { widestMode }: Caller): Promise<Verdict> {
    const policy = this.policy(widestMode);
    const otherFolders = [...policy.otherFolders, ...(access.kind === 'read' ? this.readableFolders : [])];
    return judgeAccess(tool, access, { ...policy, otherFolders });
  }

  private async askHooks({ name, input, id }: ToolCall, { hooks, turn }: Caller): Promise<ApprovalAnswer | undefined> {
    const said = await hooks('PermissionRequest', { tool_name: name, tool_input: input, tool_use_id: id }, turn);
    if (said.permissions?.length) {
      const { rulesInUpdates } = await import('../../hooks/permission-updates.ts');
      this.added = joined(this.added, rulesInUpdates(said.permissions));
    }
    if (said.decision === 'deny') return { allow: false, reason: said.reason ?? 'a hook denied it.' };
    return said.decision === 'allow' ? { allow: true, input: said.input } : undefined;
  }

  /** What a lasting yes would do. For an edit that `auto-edit` lets pass, it is to go on in that mode. */
  private async lastingOffer(
    tool: string,
    access: Access,
    { widestMode }: Caller,
  ): Promise<Pick<ApprovalRequest, 'rules' | 'offersAutoEdit'>> {
    const policy = this.policy(widestMode);
    if (access.kind === 'edit' && widestMode !== 'default' && this.parts.permits('auto-edit')) {
      const { action } = await judgeAccess(tool, access, { ...policy, mode: 'auto-edit' });
      if (action === 'allow') return { rules: [], offersAutoEdit: true };
    }
    return { rules: await suggestRules(tool, access, policy) };
  }

  private async askUser(
    { call, access, summary, preview, mustAsk }: Petition,
    why: string,
    caller: Caller,
  ): Promise<ApprovalAnswer> {
    const { emit, hooks, turn } = caller;
    const [display, offer] = await Promise.all([
      preview?.(),
      mustAsk ? undefined : this.lastingOffer(call.name, access, caller),
    ]);
    const { rules = [], offersAutoEdit } = offer ?? {};
    const [answer] = await Promise.all([
      this.approvals.request({ call, summary, why, display, rules, offersAutoEdit }, emit, turn.signal),
      hooks(
        'Notification',
        { notification_type: 'permission_prompt', title: 'Approval needed', message: `${call.name}: ${summary}` },
        turn,
      ),
    ]);
    if (!answer.allow) return answer;
    // The user may have chosen another mode while the question was open.
    if (answer.remember && offersAutoEdit && this.policy().mode === 'default') this.parts.setMode('auto-edit');
    if (answer.remember) this.added = joined(this.added, { allow: rules, ask: [], deny: [] });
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

function joined(first: Rules, second: Rules): Rules {
  return {
    allow: [...first.allow, ...second.allow],
    ask: [...first.ask, ...second.ask],
    deny: [...first.deny, ...second.deny],
  };
}
