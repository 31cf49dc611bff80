// macOS. Paths are parameters of the profile, so that no name can become part of its code.

import type { Area, Boundary, Launch } from './boundary.ts';

export const SANDBOX_EXEC = '/usr/bin/sandbox-exec';

const ALWAYS = [
  '(version 1)',
  '(allow default)',
  '(deny file-write*)',
  '(allow file-write-data file-ioctl (literal "/dev/null") (literal "/dev/zero") (literal "/dev/tty") (subpath "/dev/fd"))',
  '(deny signal process-info*)',
  '(allow signal process-info* (target same-sandbox))',
  // Each of these has another program start something outside.
  '(deny lsopen appleevent-send job-creation)',
  '(deny network-outbound (remote unix-socket))',
];

const CLOSED = [
  '(deny network*)',
  '(allow network-bind network-inbound (local ip "localhost:*"))',
  '(allow network-outbound (remote ip "localhost:*"))',
];

/** Names are looked up through this socket. */
const OPEN = ['(allow network-outbound (literal "/private/var/run/mDNSResponder"))'];

function rulesOf({ access }: Area, index: number): string[] {
  const place = `(subpath (param "AREA${index}"))`;
  // Programs look at each folder on the way to what stays visible below a hidden one.
  const reading = `(${access === 'read' || access === 'write' ? 'allow' : 'deny'} file-read-data ${place})`;
  return [reading, `(${access === 'write' ? 'allow' : 'deny'} file-write* ${place})`];
}

/** Of the rules that match, the last wins. */
export function seatbeltLaunch({ areas, network }: Boundary, { words, env }: Launch): Launch {
  const profile = [...ALWAYS, ...(network === 'closed' ? CLOSED : OPEN), ...areas.flatMap(rulesOf)].join('\n');
  const parameters = areas.flatMap(({ path }, index) => ['-D', `AREA${index}=${path}`]);
  return { words: [SANDBOX_EXEC, '-p', profile, ...parameters, '--', ...words], env };
}
