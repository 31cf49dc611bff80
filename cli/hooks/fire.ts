import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { messageOf } from '../base/errors.ts';
import { decodeSavedText } from '../base/files/saved-text.ts';
import type { JsonObject } from '../base/json.ts';
import { endGroup, outputEnds } from '../host/runner/process-group.ts';
import type { HookEvent } from './events.ts';
import { groupMatches, type Hook, type HookGroup } from './groups.ts';
import { combined, type HookOutcome, outcomeOf } from './outcome.ts';
import { type HookPlace, startHook } from './start.ts';

/** stdout may hold a whole file as `updatedInput`; stderr goes to a model or a screen. */
const MOST_STDOUT_BYTES = 16 * 1024 * 1024;
const MOST_STDERR_BYTES = 30_000;

/** Returns the function that gives the text so far. What is over the limit is read and dropped. */
function collect(stream: Readable | null | undefined, mostBytes: number): () => string {
  const chunks: Buffer[] = [];
  let size = 0;
  stream?.on('data', (chunk: Buffer) => {
    if (size < mostBytes) chunks.push(chunk.subarray(0, mostBytes - size));
    size += chunk.length;
  });
  return () => decodeSavedText(Buffer.concat(chunks));
}

async function runHook(
  event: HookEvent,
  { label, command, timeoutMs }: Hook,
  input: JsonObject,
  place: HookPlace,
): Promise<HookOutcome> {
  const { signal } = place;
  if (signal?.aborted) return {};
  const { child, streams } = await startHook(command, `${JSON.stringify(input)}\n`, place);
  const [stdout, stderr] = [collect(streams[0], MOST_STDOUT_BYTES), collect(streams[1], MOST_STDERR_BYTES)];
  const closed = Promise.all(streams.map((stream) => new Promise((resolve) => stream?.once('close', resolve))));
  let ending: Promise<void> | undefined;
  const end = (): void => {
    ending ??= endGroup(child);
  };
  const timer = setTimeout(end, timeoutMs);
  signal?.addEventListener('abort', end);
  if (signal?.aborted) end();
  try {
    const [code] = await once(child, 'exit');
    if (ending !== undefined)
      return signal?.aborted
        ? {}
        : { message: `The ${event} hook "${label}" was ended after ${timeoutMs} ms. Raise its "timeout".` };
    clearTimeout(timer);
    await outputEnds(closed);
    return outcomeOf(event, label, { code, stdout: stdout(), stderr: stderr() });
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', end);
    await ending;
    // What a hook leaves running must not keep the agent alive.
    for (const stream of [child.stdin, ...streams]) stream?.destroy();
  }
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
