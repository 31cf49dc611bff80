import { createHash, generateKeyPairSync, sign } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatIndex, INDEX_SIGNATURE_NAMES } from '../../cli/setup/release-index.ts';
import { identity, packaged } from './builds.js';
import { serve } from './servers.js';

export const hashOf = (content) => createHash('sha256').update(content).digest('hex');

/** `{ name: bytes }` for the files in a folder. */
export const filesIn = (folder) =>
  Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name))]));

export const releaseFiles = async (version, target) => filesIn(await packaged(version, target));

export const under = (prefix, files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [`${prefix}/${name}`, content]));

export const without = (files, ...names) =>
  Object.fromEntries(Object.entries(files).filter(([name]) => !names.includes(name)));

/** The files with a `SHA256SUMS` that matches them. */
export function withList(files) {
  const listed = without(files, 'SHA256SUMS');
  const lines = Object.entries(listed).map(([name, content]) => `${hashOf(content)}  ${name}\n`);
  return { ...listed, SHA256SUMS: Buffer.from(lines.join('')) };
}

export const newKey = () =>
  generateKeyPairSync('rsa', {
    modulusLength: 2048,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  });

/** The files with each key's signature of their list. */
export function signedBy(keys, files) {
  const name = (index) => (index === 0 ? 'SHA256SUMS.sig' : `SHA256SUMS.${index + 1}.sig`);
  const signatures = keys.map(({ privateKey }, index) => [name(index), sign('sha256', files.SHA256SUMS, privateKey)]);
  return { ...files, ...Object.fromEntries(signatures) };
}

/** Answers as a static server does, with `Range`. With `stopAfter`, it sends only that many bytes and does not end. */
export function sendFile(request, response, content, stopAfter) {
  if (content === undefined) return response.writeHead(404).end('Not found');
  const bytes = Buffer.from(content);
  const start = Number(/^bytes=(\d+)-$/.exec(request.headers.range ?? '')?.[1] ?? 0);
  if (start > 0 && start >= bytes.length) return response.writeHead(416).end();
  const range = start > 0 && { 'content-range': `bytes ${start}-${bytes.length - 1}/${bytes.length}` };
  response.writeHead(start > 0 ? 206 : 200, { 'content-length': bytes.length - start, ...range });
  if (stopAfter === undefined || start + stopAfter >= bytes.length) return response.end(bytes.subarray(start));
  return new Promise((sent) => response.write(bytes.subarray(start, start + stopAfter), sent));
}

/**
 * Serves `{ 'relative/path': content }`, which the test may replace as `mirror.files`. `intercept` gets
 * `{ path, request, response, content }` first, and returns something truthy if it has taken the request.
 */
export async function startMirror(files, intercept = () => false) {
  const mirror = {
    files,
    requests: [],
    /** The paths that were really downloaded, or asked for. */
    fetched: () => mirror.requests.filter(({ method }) => method === 'GET').map(({ path }) => path),
  };
  mirror.url = await serve(async (request, response) => {
    const path = decodeURIComponent(new URL(request.url, mirror.url).pathname.slice(1));
    mirror.requests.push({ path, method: request.method, headers: request.headers });
    const content = mirror.files[path];
    if (!(await intercept({ path, request, response, content }))) sendFile(request, response, content);
  });
  return mirror;
}

/** An `intercept` that answers matching paths with a status. */
export const answering = (status, pattern = /./) => {
  return ({ path, response }) => pattern.test(path) && response.writeHead(status).end('No');
};

/** An `intercept` that closes the connection after each `bytes` of a matching file. */
export const droppingAfter = (bytes, pattern) => {
  return async ({ path, request, response, content }) => {
    if (!pattern.test(path)) return false;
    await sendFile(request, response, content, bytes);
    response.socket?.end();
    return true;
  };
};

/** As GitHub does, it redirects "latest" to the newest tag, and a tag's files to another path. */
export function startGithub(releases, latest) {
  const files = Object.entries(releases).map(([version, assets]) => under(`objects/v${version}`, assets));
  return startMirror(Object.assign({}, ...files), ({ path, response }) => {
    const location = path.replace(/^latest\/download/, `/download/v${latest}`).replace(/^download/, '/objects');
    return location !== path && response.writeHead(302, { location }).end();
  });
}

/** `index.json`, and its signatures by `keys`. `withdrawn` maps a version to its reason. */
export function indexFiles({ channels, withdrawn = {}, keys = [], ...fields }) {
  const all = [...new Set([...Object.values(channels), ...Object.keys(withdrawn)])].sort().reverse();
  const versions = all.map((version) => ({ version, withdrawn: withdrawn[version] }));
  const head = { formatVersion: 1, name: identity.npmPackage, id: 'test', counter: 1 };
  const index = formatIndex({ ...head, ...fields, channels, versions });
  const signatures = keys.map(({ privateKey }, at) => [
    INDEX_SIGNATURE_NAMES[at],
    sign('sha256', Buffer.from(index), privateKey),
  ]);
  return { 'index.json': index, ...Object.fromEntries(signatures) };
}

/** A mirror's root, as `release publish --to folder` lays it out. `releases` maps a version to its files. */
export function mirrorRoot(releases, index) {
  const folders = Object.entries(releases).map(([version, files]) => under(`v${version}`, files));
  return Object.assign({ 'latest/VERSION': `v${index.channels.stable}\n` }, indexFiles(index), ...folders);
}

/** An `intercept` that answers 401 to any other `Authorization` than `wanted()`. */
export const demanding = (wanted) => {
  return ({ request, response }) =>
    request.headers.authorization !== wanted() &&
    response.writeHead(401, { 'www-authenticate': 'Basic realm="r"' }).end();
};
