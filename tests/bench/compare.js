import { cpus } from 'node:os';

export const describeMachine = () => `${cpus().length} cores (${cpus()[0].model})`;

export const median = (numbers) => numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];

/**
 * Times each contender in turn, for several rounds, so that a busy moment costs all alike. A contender is
 * `{ name, prepare, run }`, and only `run` is timed. Prints the medians, as ratios to the first.
 */
export async function compare(contenders, rounds) {
  const seconds = contenders.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, { prepare, run }] of contenders.entries()) {
      const prepared = await prepare?.();
      const startedAt = performance.now();
      await run(prepared);
      seconds[index].push((performance.now() - startedAt) / 1000);
    }
  }
  console.log(`Median of ${rounds} rounds on ${describeMachine()}`);
  const medians = seconds.map(median);
  for (const [index, { name }] of contenders.entries()) {
    console.log(`${medians[index].toFixed(2).padStart(7)} s  ${(medians[index] / medians[0]).toFixed(2)}x  ${name}`);
  }
}
