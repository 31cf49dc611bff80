import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { scratchFolder } from '../../support/files.js';
import { run, start } from '../../support/processes.js';

const FORWARDER = `
  const net = require('net'), [, port, socket, host] = process.argv;
  net.createServer((from) => from.pipe(net.connect(socket)).pipe(from)).listen(port, host, () => console.log('up'));`;

/** Private mounts, and with `offline` a network of loopback alone. Both vanish with the test. */
export async function privateNamespace({ offline = false } = {}) {
  const kinds = ['--mount', ...(offline ? ['--net'] : [])];
  const holder = start('unshare', [...kinds, 'sh', '-c', 'ip link set lo up; echo up; exec sleep infinity']);
  await once(holder.stdout, 'data');
  const enter = ['/usr/bin/nsenter', `--target=${holder.pid}`, ...kinds];
  const inside = (program, args, { cwd = '/', ...options } = {}) =>
    run(enter[0], [...enter.slice(1), `--wdns=${cwd}`, program, ...args], options);
  return {
    /** A command line that runs what follows it inside. */
    enter,
    run: inside,
    /** A path inside, as this process reaches it. */
    outside: (path) => `/proc/${holder.pid}/root${path}`,
    async mount(...args) {
      const { exitCode, all } = await inside('mount', args);
      expect(exitCode, all).toBe(0);
    },
    /** Makes one of the test's own loopback servers answer on the same port inside. */
    async expose(url, host = '127.0.0.1') {
      const [{ port }, socket] = [new URL(url), join(scratchFolder(), 'socket')];
      const bridge = createServer((from) => from.pipe(connect(port, '127.0.0.1')).pipe(from)).listen(socket);
      onTestFinished(() => bridge.close());
      await once(
        start(enter[0], [...enter.slice(1), process.execPath, '-e', FORWARDER, port, socket, host]).stdout,
        'data',
      );
    },
  };
}
