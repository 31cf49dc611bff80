import { expect, onTestFinished, test, vi } from 'vitest';
import { EventRing } from '../../../cli/frontends/daemon/events/event-ring.ts';
import { Votes } from '../../../cli/frontends/daemon/sessions/votes.ts';

test('a request is cancelled when the agent withdraws it, or after five minutes without a vote', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const [votes, agent] = [new Votes(new EventRing(10)), new AbortController()];
  const request = { sessionId: 'session', toolCall: {}, options: [] };
  const answers = [votes.ask(request, agent.signal), votes.ask(request, new AbortController().signal)];
  agent.abort();
  vi.advanceTimersByTime(5 * 60_000 - 1);
  expect(votes.count).toBe(1);
  vi.advanceTimersByTime(1);
  expect(await Promise.all(answers)).toEqual(Array(2).fill({ outcome: { outcome: 'cancelled' } }));
});
