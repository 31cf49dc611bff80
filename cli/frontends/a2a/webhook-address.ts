import type { LookupAddress, LookupOptions } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { BlockList, isIP, isIPv6, type LookupFunction } from 'node:net';
import { RequestMalformedError } from '@a2a-js/sdk/errors';
import { parseHttpUrl } from '../../base/text/urls.ts';
import type { Network } from '../../host/network/network.ts';

/** Unspecified, link-local, multicast and reserved addresses, and the clouds' metadata services outside those. */
const RANGES = '0.0.0.0/8 169.254.0.0/16 224.0.0.0/3 100.100.100.200/32 ::/128 fe80::/10 ff00::/8 fd00:ec2::254/128';
const REFUSED = new BlockList();
for (const range of RANGES.split(' ')) {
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

async function allowedAddresses(host: string, options?: LookupOptions): Promise<LookupAddress[]> {
  const found = await lookup(host, { ...options, all: true });
  for (const { address } of found) assertAllowed(address);
  return found;
}

/** The connection's own lookup, so that no second answer can differ from the one that was checked. */
export const checkedLookup: LookupFunction = (host, options, done) => {
  allowedAddresses(host, options).then(
    (found) => (options.all ? done(null, found) : done(null, found[0]?.address ?? '', found[0]?.family)),
    (error) => done(error, []),
  );
};

/** Follows no redirect, which could lead to any address. */
export async function postToWebhook(network: Network, address: string, request: RequestInit): Promise<Response> {
  const url = webhookUrl(address);
  // A proxy looks the name up by itself, and may know one that does not resolve here.
  if (network.mayUseProxy(url))
    await allowedAddresses(hostOf(url)).catch((error) => {
      if (error instanceof RequestMalformedError) throw error;
    });
  return network.fetchWithLookup(checkedLookup)(url, { ...request, method: 'POST', redirect: 'manual' });
}
