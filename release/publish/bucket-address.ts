import { UserError } from '../../cli/base/errors.ts';
import { parseHttpUrl } from '../../cli/base/text/urls.ts';

/** Where a request names the bucket: in its path, before the endpoint's host, or nowhere, on a domain bound to it. */
const ADDRESSINGS = ['path', 'virtual', 'domain'] as const;
type Addressing = (typeof ADDRESSINGS)[number];

/** In the SDK's terms. */
export interface BucketAddress {
  readonly endpoint: string;
  readonly region: string;
  /** With `bucketEndpoint`, its URL. */
  readonly bucket: string;
  /** Empty, or ending in "/". */
  readonly prefix: string;
  readonly forcePathStyle: boolean;
  readonly bucketEndpoint?: true;
}

const OWN_HOST = /^([^.]+)\.(?:s3\.)?oss-([a-z0-9-]+)\.aliyuncs\.com$/;

/** The bucket and the region that a host on OSS names. `s3.` starts a region's endpoint, and is no bucket. */
function partsOf({ hostname }: URL): (string | undefined)[] {
  return hostname.startsWith('s3.') ? [] : (OWN_HOST.exec(hostname)?.slice(1) ?? []);
}

function guessAddressing(root: URL, endpoint: URL, bucket: string | undefined): Addressing {
  if (endpoint.origin === root.origin) {
    const first = root.pathname.split('/')[1];
    return first && first === (bucket ?? first) ? 'path' : 'domain';
  }
  if (endpoint.hostname.endsWith('.aliyuncs.com')) return partsOf(endpoint).length > 0 ? 'domain' : 'virtual';
  // OSS refuses the bucket's name in the path, so any other host for one of its buckets is a custom domain.
  if (bucket === undefined || partsOf(root).length > 0) return 'domain';
  return root.host === `${bucket}.${endpoint.host}` ? 'virtual' : 'path';
}

function chosenAddressing(text: string | undefined): Addressing | undefined {
  const chosen = ADDRESSINGS.find((each) => each === text);
  if (text && chosen === undefined) throw new UserError(`OSS_ADDRESSING is "${text}". Use path, virtual or domain.`);
  return chosen;
}

/** Where the public address is stored. A custom domain or another S3 service is named by variables. */
export function bucketAddress(address: string, env: NodeJS.ProcessEnv): BucketAddress {
  const root = new URL(address);
  const [ownBucket, ownRegion] = partsOf(root);
  const endpoint = parseHttpUrl(env.OSS_ENDPOINT || (ownRegion ? `https://s3.oss-${ownRegion}.aliyuncs.com` : ''));
  const notOwn = `${address} is not a bucket's own address on OSS.`;
  if (endpoint === undefined) throw new UserError(`${notOwn} Set OSS_ENDPOINT, as a URL, and OSS_BUCKET.`);
  const named = env.OSS_BUCKET || ownBucket;
  const addressing = chosenAddressing(env.OSS_ADDRESSING) ?? guessAddressing(root, endpoint, named);
  const folders = root.pathname.split('/').filter(Boolean);
  const inPath = addressing === 'path' && endpoint.origin === root.origin ? folders.shift() : undefined;
  const bucket = addressing === 'domain' ? endpoint.origin : (named ?? inPath);
  if (bucket === undefined) throw new UserError(`${notOwn} Set OSS_BUCKET.`);
  return {
    endpoint: endpoint.origin,
    region:
      env.OSS_REGION || ownRegion || /oss-([a-z0-9-]+?)(-internal)?\./.exec(endpoint.hostname)?.[1] || 'us-east-1',
    bucket,
    prefix: folders.map((folder) => `${folder}/`).join(''),
    forcePathStyle: addressing === 'path',
    ...(addressing === 'domain' && { bucketEndpoint: true }),
  };
}
