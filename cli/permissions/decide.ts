import { type Rule, rulesFor } from '../settings/permission-rules.ts';
import { whyEditAsks } from './edit-rules.ts';
import { findRule } from './match-rule.ts';
import type { Access } from './policy.ts';
import { isInWorkspace, type Policy } from './policy.ts';

export { isToolDenied, toolMatches } from '../settings/permission-rules.ts';
export { hiddenPaths } from './match-rule.ts';
export type { Policy };

export type Verdict = { readonly action: 'allow' } | { readonly action: 'ask' | 'deny'; readonly why: string };

const ALLOW: Verdict = { action: 'allow' };
const PLAN_ONLY_READS: Verdict = {
  action: 'deny',
  why: 'plan mode only reads. Describe the change in your answer instead.',
};

function askIf(why: string | undefined): Verdict {
  return why === undefined ? ALLOW : { action: 'ask', why };
}

const shellJudge = (): Promise<typeof import('./shell/allowed.ts')> => import('./shell/allowed.ts');

async function findRestriction(
  list: readonly string[],
  tool: string,
  access: Access,
  root: string,
): Promise<Rule | undefined> {
  const rule = await findRule(rulesFor(list, tool), access, root, 'restrict');
  if (rule !== undefined || access.kind !== 'execute' || list.length === 0) return rule;
  return (await import('./shell/restrictions.ts')).findShellRestriction(list, access, root);
}

/** Why a deny or ask rule may apply to a shell line, though none is seen to. */
async function doubtAbout(access: Access, { rules, root }: Policy): Promise<string | undefined> {
  const restrictions = [...rules.deny, ...rules.ask];
  if (access.kind !== 'execute' || restrictions.length === 0) return undefined;
  return (await import('./shell/restrictions.ts')).doubtAboutLine(restrictions, access, root);
}

/** The core tools' specifiers, if they narrow this tool and leave this call out. */
async function coreLimitsMissed(tool: string, access: Access, policy: Policy): Promise<string[]> {
  const { coreTools = [], root } = policy;
  const limits = rulesFor(coreTools, tool);
  if (limits.length === 0 || (await findRule(limits, access, root, 'allow'))) return [];
  const onlyThose: Policy = { ...policy, mode: 'default', rules: { allow: coreTools, ask: [], deny: [] } };
  if (access.kind === 'execute' && (await (await shellJudge()).isLineAllowed(access, onlyThose))) return [];
  return limits.map(({ text }) => text);
}

async function mayChangeThings(access: Access, policy: Policy): Promise<boolean> {
  if (access.kind === 'execute') return !(await (await shellJudge()).onlyReads(access, policy));
  return access.kind === 'edit' || (access.kind === 'mcp' && !access.onlyReads);
}

async function whyModeAsks(tool: string, access: Access, policy: Policy): Promise<string | undefined> {
  if (access.kind === 'question') return 'this needs your answer';
  if (access.kind === 'none' || policy.mode === 'yolo') return undefined;
  const allowRules = rulesFor(policy.rules.allow, tool);
  if (access.kind === 'edit') return whyEditAsks(access.path, allowRules, policy);
  if (await findRule(allowRules, access, policy.root, 'allow')) return undefined;
  switch (access.kind) {
    case 'read':
      return isInWorkspace(access.path, policy) ? undefined : 'this reads outside the working folder';
    case 'fetch':
      return 'this fetches from the web';
    case 'mcp':
      // That a tool only reads is the server's own claim, so it does not spare the question.
      return access.isTrusted ? undefined : `this uses the MCP server ${access.server}`;
    case 'execute':
      return (await (await shellJudge()).isLineAllowed(access, policy))
        ? undefined
        : 'this command is not plainly read-only';
  }
}

/** Deny rules and the core tools' limits come first, then plan mode, ask rules, allow rules and the other modes. */
export async function judgeAccess(tool: string, access: Access, policy: Policy): Promise<Verdict> {
  const { mode, root, rules } = policy;
  const denial = await findRestriction(rules.deny, tool, access, root);
  if (denial !== undefined) return { action: 'deny', why: `the rule ${denial.text} denies this.` };
  const limits = await coreLimitsMissed(tool, access, policy);
  if (limits.length > 0) return { action: 'deny', why: `this tool is limited to ${limits.join(', ')}.` };
  if (mode === 'plan' && (await mayChangeThings(access, policy))) return PLAN_ONLY_READS;
  const caution = await findRestriction(rules.ask, tool, access, root);
  if (caution !== undefined) return askIf(`the rule ${caution.text} asks before this`);
  return askIf((await doubtAbout(access, policy)) ?? (await whyModeAsks(tool, access, policy)));
}

/** The narrow rules that "allow always" saves. There are none unless they would let this very call pass. */
export async function suggestRules(tool: string, access: Access, policy: Policy): Promise<string[]> {
  const suggested = await (await import('./narrow-rules.ts')).narrowRules(tool, access, policy);
  const rules = { ...policy.rules, allow: [...policy.rules.allow, ...suggested] };
  return (await judgeAccess(tool, access, { ...policy, rules })).action === 'allow' ? suggested : [];
}
