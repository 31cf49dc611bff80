import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { statusInput } from '../../../cli/frontends/terminal/appearance/status-input.ts';
import { StatusLine } from '../../../cli/frontends/terminal/appearance/status-line.ts';
import { readText, scratchFolder, writeTree } from '../../support/files.js';
import { isRunning } from '../../support/processes.js';

const MODEL = {
  requests: 3,
  errors: 1,
  latencyMs: 40,
  inputTokens: 900,
  outputTokens: 50,
  cachedTokens: 7,
  reasoningTokens: 5,
};

const stateIn = (root) => ({
  id: 'the-id',
  root,
  model: { id: 'scripted' },
  context: { usedTokens: 1000, windowTokens: 3000 },
  stats: { models: { scripted: MODEL, fast: MODEL }, toolCalls: 0, linesAdded: 2, linesRemoved: 1 },
});

/** Logs its process id, and then holds until the file `go` exists. */
const HELD = 'echo $$ >> runs; until [ -e go ]; do sleep 0.02; done; echo "run $(grep -c . runs)"';

/** `expect.poll` would move the fake clock. It waits first, so that a run that has just begun can set its timer. */
async function until(isTrue) {
  do await sleep(10);
  while (!isTrue());
}

/** Real commands on a fake clock, so that no check depends on the machine's speed. */
function statusLine(setting, files) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'] });
  const root = scratchFolder(files);
  const world = { state: stateIn(root), vimMode: undefined };
  const onChange = vi.fn();
  const line = new StatusLine({
    settings: () => ({ ui: { statusLine: { type: 'command', ...setting } } }),
    state: () => world.state,
    vimMode: () => world.vimMode,
    onChange,
  });
  onTestFinished(() => {
    line.stop();
    vi.useRealTimers();
  });
  line.notify();
  const runs = () => (existsSync(join(root, 'runs')) ? (readText(root, 'runs').match(/\d+/g) ?? []).map(Number) : []);
  const shows = (...lines) => until(() => line.lines().join('|') === lines.join('|'));
  const isBusy = () => line.inFlight !== undefined;
  return { line, world, root, runs, shows, onChange, isBusy };
}

test('the input has every field', () => {
  const root = scratchFolder({ '.git/HEAD': 'ref: refs/heads/topic\n' });
  const metrics = {
    api: { total_requests: 3, total_errors: 1, total_latency_ms: 40 },
    tokens: { prompt: 900, completion: 50, total: 950, cached: 7, thoughts: 5 },
  };
  expect(JSON.parse(statusInput(stateIn(root), 'NORMAL'))).toEqual({
    session_id: 'the-id',
    version: '0.0.0-source',
    model: { display_name: 'scripted' },
    context_window: {
      context_window_size: 3000,
      current_usage: 1000,
      used_percentage: 33.3,
      remaining_percentage: 66.7,
      total_input_tokens: 1800,
      total_output_tokens: 100,
    },
    workspace: { current_dir: root },
    git: { branch: 'topic' },
    metrics: { models: { scripted: metrics, fast: metrics }, files: { total_lines_added: 2, total_lines_removed: 1 } },
    vim: { mode: 'NORMAL' },
  });
  const noWindow = { ...stateIn(root), context: { usedTokens: 5, windowTokens: 0 } };
  expect(JSON.parse(statusInput(noWindow)).context_window).toMatchObject({
    used_percentage: 0,
    remaining_percentage: 100,
  });
});

test('the same output causes no redraw, and a failure clears the line', async () => {
  const files = { text: '\x1b]0;title\x07one\r\n\x1b[2Jtwo\nthree\n' };
  const { line, root, shows, onChange, isBusy } = statusLine(
    { command: 'cat text; [ ! -e fail ]', refreshInterval: 1 },
    files,
  );
  await shows('one', 'two');
  vi.advanceTimersByTime(1000);
  expect(isBusy()).toBe(true);
  await until(() => !isBusy());
  expect(onChange).toHaveBeenCalledTimes(1);
  writeTree(root, { fail: '' });
  vi.advanceTimersByTime(1000);
  await until(() => !isBusy());
  expect(line.lines()).toEqual([]);
});

test('a run is killed after 5 s, which clears the line', async () => {
  const { line, world, runs, shows } = statusLine({
    command: 'echo early; [ -e once ] || exec touch once; echo $$ > runs; sleep 600',
  });
  await shows('early');
  world.vimMode = 'INSERT';
  line.notify();
  vi.advanceTimersByTime(300);
  await until(() => runs().length === 1);
  vi.advanceTimersByTime(4999);
  expect(line.lines()).toEqual(['early']);
  vi.advanceTimersByTime(1);
  await shows();
  await until(() => !isRunning(runs()[0]));
});

test('timer ticks are skipped while a run is in flight', async () => {
  const { root, runs, shows } = statusLine({ command: HELD, refreshInterval: 1 });
  await until(() => runs().length === 1);
  vi.advanceTimersByTime(4000);
  writeTree(root, { go: '' });
  await shows('run 1');
  vi.advanceTimersByTime(1000);
  await shows('run 2');
  expect(runs()).toHaveLength(2);
});

test.each([0.5, '1', null, Number.POSITIVE_INFINITY, 1e12])(
  'refreshInterval %s causes no run',
  async (refreshInterval) => {
    const { shows, isBusy } = statusLine({ command: 'echo once', refreshInterval });
    await shows('once');
    vi.advanceTimersByTime(2000);
    expect(isBusy()).toBe(false);
  },
);

test('changes are debounced into one run, which kills the one in flight', async () => {
  const { line, world, root, runs, shows, onChange } = statusLine({ command: HELD });
  await until(() => runs().length === 1);
  for (const toolCalls of [1, 2, 3]) {
    world.state = { ...world.state, stats: { ...world.state.stats, toolCalls } };
    line.notify();
    vi.advanceTimersByTime(299);
  }
  vi.advanceTimersByTime(1);
  await until(() => !isRunning(runs()[0]));
  writeTree(root, { go: '' });
  await shows('run 2');
  expect(onChange).toHaveBeenCalledTimes(1);
});

test('a branch that changes elsewhere causes a run, and an event that changes nothing does not', async () => {
  const { line, root, shows, isBusy } = statusLine({ command: 'cat .git/HEAD' }, { '.git/HEAD': 'ref: refs/heads/a' });
  await shows('ref: refs/heads/a');
  line.notify();
  expect(isBusy()).toBe(false);
  writeTree(root, { '.git/HEAD': 'ref: refs/heads/b' });
  vi.advanceTimersByTime(1300);
  await shows('ref: refs/heads/b');
});
