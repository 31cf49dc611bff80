// Runs where only loopback exists, so that no agent can reach anything but its scripted model.
import { networkInterfaces } from 'node:os';
import { dirname, join } from 'node:path';
import { describeMachine, median } from '../compare.js';
import { OURS, PEER_NODE, PEERS } from './contenders.js';
import {
  firstRequest,
  firstRun,
  peakMemory,
  promptTakesTyping,
  readOnlyHome,
  STEPS,
  toolSteps,
  version,
} from './measures.js';
import { peerModules, readied } from './prepare.js';

const ROUNDS = 8;
const ROWS = {
  versionMs: '`--version`, ms',
  firstRequestMs: 'Start to first model request, ms',
  firstRunMs: 'The same, in the first run after an install, ms',
  readOnlyMs: 'The same, with a read-only home, ms',
  typingMs: 'Start to a prompt that takes typing, ms',
  stepMs: 'Overhead a tool step, ms',
  peakMib: `Peak memory over ${STEPS} steps, MiB`,
  requestBytes: 'First request, bytes',
  lostResults: 'Tool results that never reached the model',
};

if (Object.keys(networkInterfaces()).join() !== 'lo')
  throw new Error('This must run in a network namespace. Use "npm run bench".');
const files = Object.fromEntries(
  Array.from({ length: STEPS }, (_, n) => [`${n}.txt`, `step-${n}-done\n${'some words on a line\n'.repeat(20)}`]),
);
const PATH = [
  join(peerModules(PEER_NODE), PEER_NODE.replace(/@.*/, ''), 'bin'),
  dirname(process.execPath),
  '/usr/bin',
  '/bin',
].join(':');
const agents = await Promise.all([
  readied(OURS, process.argv[2], files, PATH),
  ...PEERS.map((peer) => readied(peer, join(peerModules(peer.spec), '.bin', peer.bin), files, PATH)),
]);

/** An agent runs up to 15% slower after a heavy one. In these orders, each follows every other equally often. */
function orderOf(round) {
  const offsets = agents.map((_, place) => (place % 2 ? (place + 1) / 2 : agents.length - place / 2));
  return offsets.map((offset) => (round + offset) % agents.length);
}

const samples = agents.map(() => []);
for (const measure of [version, firstRequest, promptTakesTyping, toolSteps, peakMemory, firstRun, readOnlyHome]) {
  console.error(`Measuring ${measure.name}`);
  // Round 0 fills each agent's caches, and is left out.
  for (let round = 0; round <= ROUNDS; round++) {
    for (const index of orderOf(round)) {
      const figures = await measure(agents[index]);
      if (round > 0) samples[index].push(figures);
    }
  }
}

const shown = (number) =>
  number === undefined ? 'fails' : number.toLocaleString('en', { maximumFractionDigits: number < 10 ? 1 : 0 });
const line = (cells) => console.log(`| ${cells.join(' | ')} |`);
console.log(`Median of ${ROUNDS} rounds on ${describeMachine()}\n`);
line([
  '',
  ...agents.map(({ name, spec = '' }) => `${name} ${spec.replace(/.*@/, '')}`.trim()),
  'Against the best peer',
]);
line(['---', ...agents.map(() => '--:'), '--:']);
for (const [key, label] of Object.entries(ROWS)) {
  const [ours, ...peers] = samples.map((rounds) => median(rounds.flatMap((figures) => figures[key] ?? [])));
  const best = Math.min(...peers.filter((figure) => figure !== undefined));
  line([
    label,
    ...[ours, ...peers].map(shown),
    best > 0 && Number.isFinite(best) ? `${(ours / best).toFixed(2)}×` : '',
  ]);
}
