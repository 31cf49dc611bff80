// Delivery under reconnects, a subscriber that never reads, and memory over many prompts. Name parts to run only those.
import assert from 'node:assert/strict';
import { openEventStream } from '../support/event-stream.js';
import { chunksFor, withDaemon } from './daemon-rig.js';

const SESSIONS = 20;
const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));
const textOf = ({ data }) => (data.sessionUpdate === 'agent_message_chunk' ? data.content.text : '');
const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

/** Follows a session to its close. It cuts its connection every `cutEvery` events, and resumes from its cursor. */
async function follow(url, id, cutEvery) {
  const seen = { events: 0, outOfSequence: 0, cuts: 0, evictions: 0, text: '' };
  let [cursor, isClosed] = [0, false];
  let onCaughtUp;
  async function connect() {
    const opening = Promise.resolve().then(() =>
      openEventStream(`${url}/session/${id}/events`, { 'last-event-id': cursor }, take),
    );
    let isCut = false;
    function take(event) {
      if (event.type === 'client_evicted') seen.evictions++;
      if (isCut || event.id === undefined) return;
      if (event.id !== cursor + 1) seen.outOfSequence++;
      cursor = event.id;
      seen.events++;
      seen.text += textOf(event);
      isClosed = event.type === 'session_closed';
      onCaughtUp?.();
      // Not near the end, as a closed session cannot be rejoined.
      if (seen.events % cutEvery !== 0 || onCaughtUp) return;
      isCut = true;
      seen.cuts++;
      void opening.then(({ close }) => close());
    }
    const stream = await opening;
    assert.equal(stream.response.statusCode, 200);
    return stream;
  }
  const first = await connect();
  const done = (async () => {
    await first.ended;
    while (!isClosed) await (await connect()).ended;
    return seen;
  })();
  const hasRead = (length) =>
    new Promise((resolve) => {
      onCaughtUp = () => seen.text.length >= length && resolve();
      onCaughtUp();
    });
  return { done, hasRead };
}

async function delivery({ url, open, close, prompt }) {
  const [prompts, chunks] = [25, 40];
  const expected = chunksFor(chunks, 20).join('').repeat(prompts);
  const ids = await times(SESSIONS, open);
  const startedAt = performance.now();
  const lanes = await times(SESSIONS, async (lane) => {
    const followers = await times(10, (index) => follow(url, ids[lane], 31 + 17 * index));
    for (let n = 0; n < prompts; n++) await prompt(ids[lane], `say ${chunks} of 20`);
    await prompt(ids[lane], 'say 1 of 2');
    await Promise.all(followers.map(({ hasRead }) => hasRead(expected.length + 2)));
    await close(ids[lane]);
    return Promise.all(followers.map(({ done }) => done));
  });
  const all = lanes.flat();
  const sum = (key) => all.reduce((total, seen) => total + seen[key], 0);
  const wrongTexts = all.filter(({ text }) => text !== `${expected}0 `).length;
  const seconds = Math.round((performance.now() - startedAt) / 100) / 10;
  const counts = { events: sum('events'), reconnects: sum('cuts'), outOfSequence: sum('outOfSequence') };
  console.table([{ subscribers: all.length, ...counts, wrongTexts, seconds }]);
  assert.equal(counts.outOfSequence + wrongTexts, 0);
}

async function stalled({ url, open, close, prompt }) {
  const [prompts, chunks, width] = [20, 100, 4000];
  async function round(withStalled) {
    const id = await open();
    const notices = [];
    const note = ({ id: eventId, type }) => eventId === undefined && notices.push(type);
    const idle = withStalled ? await openEventStream(`${url}/session/${id}/events`, {}, note) : undefined;
    idle?.response.pause();
    const followers = await times(9, () => follow(url, id, Number.POSITIVE_INFINITY));
    const startedAt = performance.now();
    for (let n = 0; n < prompts; n++) {
      await prompt(id, `say ${chunks} of ${width}`);
      await prompt(id, '/clear');
    }
    await Promise.all(followers.map(({ hasRead }) => hasRead(prompts * chunks * width)));
    const ms = Math.round(performance.now() - startedAt);
    await close(id);
    idle?.response.resume();
    await idle?.ended;
    assert.deepEqual(notices, withStalled ? ['slow_client_warning', 'client_evicted'] : []);
    for (const { done } of followers) assert.equal((await done).outOfSequence + (await done).evictions, 0);
    return ms;
  }
  await round(false);
  const [without, beside] = [[], []];
  for (let n = 0; n < 5; n++) {
    without.push(await round(false));
    beside.push(await round(true));
  }
  const row = (ms) => ({ medianMs: median(ms), leastMs: Math.min(...ms), mostMs: Math.max(...ms) });
  console.table({ 'nine readers alone': row(without), 'beside one that never reads': row(beside) });
}

async function memory({ url, open, close, prompt, memory: measure }) {
  const [rounds, promptsEach] = [20, 25];
  const watched = async () => {
    const id = await open();
    await openEventStream(`${url}/session/${id}/events`, {}, () => {});
    return id;
  };
  const ids = await times(SESSIONS, watched);
  const megabytes = (bytes) => Math.round(bytes / 1e5) / 10;
  const rows = {};
  for (let round = 1; round <= rounds; round++) {
    await times(SESSIONS, async (lane) => {
      for (let n = 0; n < promptsEach; n++) await prompt(ids[lane], 'say 4 of 50');
      // A conversation's own history is meant to grow, so half the sessions are cleared and half replaced.
      if (lane % 2 === 0) return prompt(ids[lane], '/clear');
      await close(ids[lane]);
      ids[lane] = await watched();
    });
    if (round % 2 !== 0) continue;
    const { daemon, child } = await measure();
    rows[`${round * promptsEach * SESSIONS} prompts`] = {
      daemonHeapMb: megabytes(daemon.heapUsed),
      daemonRssMb: megabytes(daemon.rss),
      childHeapMb: megabytes(child.heapUsed),
      childRssMb: megabytes(child.rss),
    };
  }
  console.table(rows);
}

const PARTS = {
  delivery: () => withDaemon([], delivery),
  stalled: () => withDaemon([], stalled),
  // A small ring is full by the first sample, so that its filling is not taken for a leak.
  memory: () => withDaemon(['--event-ring-size', '200'], memory),
};
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS)) await PARTS[name]();
