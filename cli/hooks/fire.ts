import { messageOf } from '../base/errors.ts';
import { decodeSavedText } from '../base/files/saved-text.ts';
import type { JsonObject } from '../base/json.ts';
import type { Runner } from '../host/runner/runner.ts';
import type { HookEvent } from '../settings/hook-events.ts';
import { groupMatches, type Hook, type HookGroup } from './groups.ts';
import { combined, type HookOutcome, outcomeOf } from './outcome.ts';

/** stdout may hold a whole file as `updatedInput`; stderr goes to a model or a screen. */
const MOST_STDOUT_BYTES = 16 * 1024 * 1024;
const MOST_STDERR_BYTES = 30_000;

interface HookPlace {
  readonly cwd: string;
  /** Added to the runner's environment. */
  readonly env: NodeJS.ProcessEnv;
  /** The keys that the runner keeps back. A hook in the sandbox does not get them. */
  readonly secrets?: NodeJS.ProcessEnv;
  readonly runner: Runner;
  readonly signal?: AbortSignal;
}

type OwnedHook = Hook & Pick<HookGroup, 'owner'>;

/** With these, a user's shell would run code of its own before a policy's hook. */
const NO_START_FILES = { BASH_ENV: undefined, ENV: undefined };

async function runHook(
  event: HookEvent,
  { label, command, timeoutMs, owner }: OwnedHook,
  input: JsonObject,
  { runner, secrets, ...place }: HookPlace,
): Promise<HookOutcome> {
  if (place.signal?.aborted) return {};
  const isSandboxed = owner === 'project' && runner.sandbox !== undefined;
  const { code, stoppedBy, stdout, stderr } = await runner.run(
    { line: command },
    {
      ...place,
      env: { ...(!isSandboxed && secrets), ...place.env, ...(owner === 'policy' && NO_START_FILES) },
      isSandboxed,
      input: `${JSON.stringify(input)}\n`,
      timeoutMs,
      maxBytes: MOST_STDOUT_BYTES,
      pipes: 'named',
      isIndependent: !isSandboxed,
    },
  );
  if (stoppedBy === 'cancel') return {};
  if (stoppedBy)
    return {
      hasFailed: true,
      message: `The ${event} hook "${label}" was ended after ${timeoutMs} ms. Raise its "timeout".`,
    };
  const errorText = decodeSavedText(stderr.subarray(0, MOST_STDERR_BYTES));
  return outcomeOf(event, label, { code, stdout: decodeSavedText(stdout), stderr: errorText });
}

/** What the next hook in a sequence is given. */
function inputAfter(input: JsonObject, { input: replaced, context }: HookOutcome): JsonObject {
  const prompt = context !== undefined &&
    typeof input.prompt === 'string' && { prompt: `${input.prompt}\n\n${context}` };
  return { ...input, ...(replaced && { tool_input: replaced }), ...prompt };
}

/** A policy's hook that fails has not allowed what it guards. */
function failingClosed(event: HookEvent, outcome: HookOutcome): HookOutcome {
  const guards = event === 'PreToolUse' || event === 'UserPromptSubmit';
  return outcome.hasFailed && guards
    ? { decision: 'deny', reason: `the policy's hook gave no answer. ${outcome.message}` }
    : outcome;
}

async function fireGroups(
  groups: readonly HookGroup[],
  event: HookEvent,
  input: JsonObject,
  place: HookPlace,
): Promise<HookOutcome> {
  const hooks = groups.flatMap(({ hooks: members, owner }) => members.map((hook) => ({ ...hook, owner })));
  const run = async (hook: OwnedHook, given: JsonObject): Promise<HookOutcome> => {
    const outcome = await runHook(event, hook, given, place).catch((error: unknown) =>
      outcomeOf(event, hook.label, { code: null, stdout: '', stderr: messageOf(error) }),
    );
    return hook.owner === 'policy' ? failingClosed(event, outcome) : outcome;
  };
  if (!groups.some(({ isSequential }) => isSequential))
    return combined(await Promise.all(hooks.map((hook) => run(hook, input))));
  const outcomes: HookOutcome[] = [];
  for (const hook of hooks) outcomes.push(await run(hook, inputAfter(input, combined(outcomes))));
  return combined(outcomes);
}

/**
 * Runs the hooks that match, together unless any of their groups is sequential. A policy's come afterwards, so that they
 * see what the others have changed. It never rejects.
 */
export async function fireHooks(
  groups: readonly HookGroup[],
  event: HookEvent,
  input: JsonObject,
  place: HookPlace,
): Promise<HookOutcome> {
  const matching = groups.filter((group) => group.event === event && groupMatches(group, input));
  const managed = matching.filter(({ owner }) => owner === 'policy');
  const own = await fireGroups(
    matching.filter((group) => !managed.includes(group)),
    event,
    input,
    place,
  );
  return managed.length === 0 ? own : combined([own, await fireGroups(managed, event, inputAfter(input, own), place)]);
}
