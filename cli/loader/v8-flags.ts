// V8's defaults favour speed over memory. Flags on Node's command line would change them too, but compiled code is only
// accepted under the flags that it was made with, so Node would compile all its own modules at each start.

import { setFlagsFromString } from 'node:v8';

interface Flag {
  readonly name: string;
  readonly usual: number;
  readonly ours: number;
  /** The major versions of V8 that it is known in: 11 is Node 20, and 12 is Node 22. V8 complains of any other flag. */
  readonly versions: readonly number[];
}

const FLAGS: readonly Flag[] = [
  // In any long run, V8 doubles its space for new objects until that holds 32 MB of garbage.
  { name: 'semi-space-growth-factor', usual: 2, ours: 1, versions: [11, 12] },
  // V8 would let 40 MB of old garbage pile up before it first collects any, and the process would then keep that memory.
  { name: 'incremental-marking-soft-trigger', usual: 0, ours: 25, versions: [11, 12] },
  // The optimising compiler takes 7 MiB, and a short run gains nothing from it. Long loops are still optimised at once.
  { name: 'minimum-invocations-before-optimization', usual: 2, ours: 100_000, versions: [12] },
];

const known = FLAGS.filter(({ versions }) => versions.includes(Number.parseInt(process.versions.v8, 10)));
const [USUAL, OURS] = (['usual', 'ours'] as const).map((which) =>
  known.map((flag) => `--${flag.name}=${flag[which]}`).join(' '),
);

/** For work that loads or saves compiled code. After it, our flags hold. */
export function withUsualFlags<T>(work: () => T): T {
  if (USUAL) setFlagsFromString(USUAL);
  try {
    return work();
  } finally {
    if (OURS) setFlagsFromString(OURS);
  }
}
