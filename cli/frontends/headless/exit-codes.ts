import type { Limit, TurnEnd } from '../../protocol/session.ts';

const LIMIT_CODES: Readonly<Record<Limit, number>> = { turns: 53, 'tool-calls': 55, tokens: 55, time: 55, loop: 1 };

export function exitCodeOf(end: TurnEnd, signalCode = 130): number {
  return end.reason === 'limit' ? LIMIT_CODES[end.limit] : { done: 0, error: 1, interrupted: signalCode }[end.reason];
}
