// The installed archive beside pinned peers from npm. Linux only.
import { join } from 'node:path';
import { execa } from 'execa';
import { PEER_NODE, PEERS } from './agents/contenders.js';
import { installOurs, installPeer, scratchForRun } from './agents/prepare.js';

for (const spec of [PEER_NODE, ...PEERS.map((peer) => peer.spec)]) await installPeer(spec);
const command = await installOurs(scratchForRun());

// Its own process ids too, so that whatever an agent leaves running ends with the race.
const namespaces = [
  ...(process.getuid() === 0 ? [] : ['--map-root-user']),
  '--net',
  '--pid',
  '--fork',
  '--mount-proc',
  '--kill-child',
];
const setUp = 'mount -t tmpfs none /run && ip link set lo up && "$@"; exit';
const race = [process.execPath, ...process.execArgv, join(import.meta.dirname, 'agents', 'race.js'), command];
await execa('unshare', [...namespaces, 'sh', '-c', setUp, 'sh', ...race], { stdio: 'inherit' });
