import { createHash } from 'node:crypto';
import { GetObjectCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { request } from 'undici';
import { messageOf, UserError } from '../../cli/base/errors.ts';
import { isObject } from '../../cli/base/json.ts';
import { parseHttpUrl } from '../../cli/base/text/urls.ts';
import { likeCurl } from '../../cli/setup/sources/request.ts';
import { contentTypeOf, credential } from './destination.ts';

interface BucketAddress {
  readonly endpoint: string;
  readonly region: string;
  readonly bucket: string;
  /** Empty, or ending in "/". */
  readonly prefix: string;
  /** OSS refuses the bucket's name in the path; a self-hosted store often needs it there. */
  readonly forcePathStyle: boolean;
}

/** The part of the SDK's request that a transport needs. */
interface SignedRequest {
  readonly protocol: string;
  readonly hostname: string;
  readonly port?: number;
  readonly path: string;
  readonly query: Record<string, string>;
  readonly method: 'GET' | 'PUT';
  readonly headers: Record<string, string>;
  readonly body?: Buffer;
}

/** Where the public address `root` is stored. A custom domain or another S3 service is named by variables. */
export function bucketAddress(root: string, env: NodeJS.ProcessEnv): BucketAddress {
  const { hostname, origin, pathname } = new URL(root);
  const [, ownBucket, ownRegion] = /^([^.]+)\.oss-([a-z0-9-]+)\.aliyuncs\.com$/.exec(hostname) ?? [];
  const endpoint = parseHttpUrl(env.OSS_ENDPOINT || (ownRegion ? `https://s3.oss-${ownRegion}.aliyuncs.com` : ''));
  const folders = pathname.split('/').filter(Boolean);
  const bucketInPath = endpoint?.origin === origin ? folders.shift() : undefined;
  const bucket = env.OSS_BUCKET || ownBucket || bucketInPath;
  if (endpoint === undefined || bucket === undefined) {
    throw new UserError(`${root} is not a bucket's own address on OSS. Set OSS_ENDPOINT, as a URL, and OSS_BUCKET.`);
  }
  return {
    endpoint: endpoint.origin,
    region:
      env.OSS_REGION || ownRegion || /oss-([a-z0-9-]+?)(-internal)?\./.exec(endpoint.hostname)?.[1] || 'us-east-1',
    bucket,
    prefix: folders.map((folder) => `${folder}/`).join(''),
    forcePathStyle: !endpoint.hostname.endsWith('.aliyuncs.com'),
  };
}

/** In place of the SDK's own transport, which ignores the proxy and certificate variables. */
async function handle({
  protocol,
  hostname,
  port,
  path,
  query,
  method,
  headers,
  body,
}: SignedRequest): Promise<object> {
  const url = `${protocol}//${hostname}${port ? `:${port}` : ''}${path}?${new URLSearchParams(query)}`;
  const response = await likeCurl((dispatcher) => request(url, { method, headers, body, dispatcher }));
  return { response: { statusCode: response.statusCode, headers: response.headers, body: response.body } };
}

function explain(error: unknown): never {
  const name = error instanceof Error ? error.name : 'Error';
  throw new UserError(
    `OSS failed with ${name} (${messageOf(error)}). Check the access key and the bucket, and run the command again to go on.`,
  );
}

interface Bucket {
  get(key: string): Promise<Buffer | undefined>;
  put(key: string, bytes: Buffer, kind: 'versioned' | 'latest'): Promise<void>;
}

export function openBucket({ bucket, prefix, ...place }: BucketAddress): Bucket {
  const client = new S3Client({
    ...place,
    credentials: {
      accessKeyId: credential('OSS_ACCESS_KEY_ID'),
      secretAccessKey: credential('OSS_ACCESS_KEY_SECRET'),
      sessionToken: process.env.OSS_SESSION_TOKEN || undefined,
    },
    // OSS refuses the aws-chunked trailers that the SDK's default checksums bring.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    expectContinueHeader: false,
    requestHandler: { handle },
  });

  async function get(key: string): Promise<Buffer | undefined> {
    try {
      const { Body } = await client.send(new GetObjectCommand({ Bucket: bucket, Key: prefix + key }));
      return Body && Buffer.from(await Body.transformToByteArray());
    } catch (error) {
      return isObject(error) && error.name === 'NoSuchKey' ? undefined : explain(error);
    }
  }

  async function put(key: string, bytes: Buffer, kind: 'versioned' | 'latest'): Promise<void> {
    const command = new PutObjectCommand({
      Bucket: bucket,
      Key: prefix + key,
      Body: bytes,
      ContentMD5: createHash('md5').update(bytes).digest('base64'),
      ContentType: contentTypeOf(key.replace(/.*\//, '')),
      CacheControl: kind === 'versioned' ? 'public, max-age=31536000, immutable' : 'no-cache',
    });
    // Guards against a second publisher. OSS answers 501 to the standard If-None-Match.
    const forbidOverwrite = { 'x-oss-forbid-overwrite': String(kind === 'versioned') };
    command.middlewareStack.add(
      (next) => (args) => {
        Object.assign((args.request as SignedRequest).headers, forbidOverwrite);
        return next(args);
      },
      { step: 'build' },
    );
    await client.send(command).catch(explain);
  }
  return { get, put };
}
