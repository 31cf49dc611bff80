import { lookup } from 'node:dns/promises';
import { BlockList, isIP, isIPv6 } from 'node:net';
import { RequestMalformedError } from '@a2a-js/sdk/errors';
import { parseHttpUrl } from '../../base/urls.ts';

/** Unspecified, link-local, multicast and reserved addresses, and the clouds' metadata services outside those. */
const REFUSED = new BlockList();
for (const range of '0.0.0.0/8 169.254.0.0/16 224.0.0.0/3 100.100.100.200/32 ::/128 fe80::/10 ff00::/8 fd00:ec2::254/128'.split(
  ' ',
)) {
  const [address = '', bits] = range.split('/');
  REFUSED.addSubnet(address, Number(bits), isIPv6(address) ? 'ipv6' : 'ipv4');
}

const hostOf = (url: URL): string => url.hostname.replace(/^\[|\]$/g, '');

function assertAllowed(address: string): void {
  if (!isIP(address) || !REFUSED.check(address, isIPv6(address) ? 'ipv6' : 'ipv4')) return;
  throw new RequestMalformedError(`Notifications are not sent to ${address}. Give the address of your own server.`);
}

export function webhookUrl(text: string): URL {
  const url = parseHttpUrl(text);
  if (url === undefined || url.username || url.password)
    throw new RequestMalformedError('Give the webhook an http or https url, without a user name or password.');
  assertAllowed(hostOf(url));
  return url;
}

type Resolve = (host: string) => Promise<readonly { readonly address: string }[]>;

/** A name that does not resolve here passes, since a proxy may know it. */
export async function assertResolvesSafely(
  url: URL,
  resolve: Resolve = (host) => lookup(host, { all: true }),
): Promise<void> {
  for (const { address } of await resolve(hostOf(url)).catch(() => [])) assertAllowed(address);
}
