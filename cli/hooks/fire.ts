import { messageOf } from '../base/errors.ts';
import { decodeSavedText } from '../base/files/saved-text.ts';
import type { JsonObject } from '../base/json.ts';
import type { Runner } from '../host/runner/runner.ts';
import type { HookEvent } from './events.ts';
import { groupMatches, type Hook, type HookGroup } from './groups.ts';
import { combined, type HookOutcome, outcomeOf } from './outcome.ts';

/** stdout may hold a whole file as `updatedInput`; stderr goes to a model or a screen. */
const MOST_STDOUT_BYTES = 16 * 1024 * 1024;
const MOST_STDERR_BYTES = 30_000;

interface HookPlace {
  readonly cwd: string;
  /** Added to the runner's environment. */
  readonly env: NodeJS.ProcessEnv;
  readonly runner: Runner;
  readonly signal?: AbortSignal;
}

async function runHook(
  event: HookEvent,
  { label, command, timeoutMs }: Hook,
  input: JsonObject,
  { runner, ...place }: HookPlace,
): Promise<HookOutcome> {
  if (place.signal?.aborted) return {};
  const { code, stoppedBy, stdout, stderr } = await runner.run(
    { line: command },
    {
      ...place,
      input: `${JSON.stringify(input)}\n`,
      timeoutMs,
      maxBytes: MOST_STDOUT_BYTES,
      pipes: 'named',
      isIndependent: true,
    },
  );
  if (stoppedBy === 'cancel') return {};
  if (stoppedBy)
    return { message: `The ${event} hook "${label}" was ended after ${timeoutMs} ms. Raise its "timeout".` };
  const errorText = decodeSavedText(stderr.subarray(0, MOST_STDERR_BYTES));
  return outcomeOf(event, label, { code, stdout: decodeSavedText(stdout), stderr: errorText });
}

/** What the next hook in a sequence is given. */
function inputAfter(input: JsonObject, { input: replaced, context }: HookOutcome): JsonObject {
  const prompt = context !== undefined &&
    typeof input.prompt === 'string' && { prompt: `${input.prompt}\n\n${context}` };
  return { ...input, ...(replaced && { tool_input: replaced }), ...prompt };
}

/** Runs the hooks that match, together unless any of their groups is sequential. It never rejects. */
export async function fireHooks(
  groups: readonly HookGroup[],
  event: HookEvent,
  input: JsonObject,
  place: HookPlace,
): Promise<HookOutcome> {
  const matching = groups.filter((group) => group.event === event && groupMatches(group, input));
  const hooks = matching.flatMap((group) => group.hooks);
  const run = (hook: Hook, given: JsonObject): Promise<HookOutcome> =>
    runHook(event, hook, given, place).catch((error: unknown) =>
      outcomeOf(event, hook.label, { code: null, stdout: '', stderr: messageOf(error) }),
    );
  if (!matching.some(({ isSequential }) => isSequential))
    return combined(await Promise.all(hooks.map((hook) => run(hook, input))));
  const outcomes: HookOutcome[] = [];
  for (const hook of hooks) outcomes.push(await run(hook, inputAfter(input, combined(outcomes))));
  return combined(outcomes);
}
