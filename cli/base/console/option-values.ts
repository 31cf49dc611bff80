import { InvalidArgumentError } from 'commander';
import { LONGEST_TIMER_MS } from '../timers.ts';

const UNIT_MS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

/** A whole number, where -1 means no limit. */
export function parseCount(text: string): number {
  if (/^\d+$/.test(text)) return Number(text);
  if (text === '-1') return Number.POSITIVE_INFINITY;
  throw new InvalidArgumentError('Give a whole number, or -1 for no limit.');
}

export function wholeNumber(least: number, most = 1_000_000): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

/** Milliseconds, from seconds or a number with a unit. -1 means no limit. */
export function parseDuration(text: string): number {
  if (text === '-1') return Number.POSITIVE_INFINITY;
  const [, number, unit = 's'] = /^(\d+(?:\.\d+)?)(ms|s|m|h)?$/.exec(text) ?? [];
  const ms = Number(number) * (UNIT_MS[unit] ?? 0);
  if (ms > 0 && ms <= LONGEST_TIMER_MS) return ms;
  throw new InvalidArgumentError('Give a time of up to 24 days, like 90, 30s, 5m or 1.5h, or -1 for no limit.');
}

/** For a list that is repeated or comma-joined. A comma inside brackets, as in `Bash(a,b)`, belongs to its item. */
export function addToList(text: string, earlier: readonly string[] = []): string[] {
  const items = [''];
  let depth = 0;
  for (const character of text) {
    depth += Number(character === '(') - Number(character === ')' && depth > 0);
    if (character === ',' && depth === 0) items.push('');
    else items[items.length - 1] += character;
  }
  return [...earlier, ...items.map((item) => item.trim()).filter(Boolean)];
}
