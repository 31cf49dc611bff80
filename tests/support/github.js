import { buffer, json } from 'node:stream/consumers';
import { sendFile } from './mirror.js';
import { serve } from './servers.js';

export const GITHUB_TOKEN = 'ghp_standInToken';

/**
 * A stand-in for one repository's Releases API and download addresses, as GitHub's REST docs describe them: drafts are
 * hidden, names are unique, uploads go to `upload_url`, and downloads redirect to a host that refuses the token.
 * Publishing makes the tag unless it exists, and some full release is always the latest.
 * `github.onUpload(asset)` may return a status to fail that upload with, which leaves a "starter" asset, and
 * `github.onRequest(route, asset)` one for any request. `github.immutable` freezes the releases published from then on.
 */
export async function githubStandIn() {
  const releases = [];
  let lastId = 0;
  let chosenLatest;
  const isFull = (release) => release !== undefined && !release.draft && !release.prerelease;
  const github = {
    releases,
    /** Name to `{ commit, annotated }`. */
    tags: new Map(),
    immutable: false,
    get latest() {
      return isFull(chosenLatest) ? chosenLatest : releases.find(isFull);
    },
    onUpload: () => undefined,
    onRequest: () => undefined,
  };
  const frozen = [422, { message: 'Cannot change the assets of an immutable release' }];
  const holderOf = (id) => releases.find(({ assets }) => assets.includes(assetWith(id)));
  const assetWith = (id) => releases.flatMap(({ assets }) => assets).find((asset) => asset.id === Number(id));
  const releaseWith = (id) => releases.find((release) => release.id === Number(id));
  const shown = ({ bytes, assets, ...rest }) => rest;
  const page = (items, query) => {
    const [size, number] = [Math.min(100, query.get('per_page') ?? 30), Number(query.get('page') ?? 1)];
    return [200, items.slice((number - 1) * size, number * size).map(shown)];
  };

  const objects = await serve((request, response) => {
    if (request.headers.authorization) return response.writeHead(400).end('Only one auth mechanism allowed');
    sendFile(request, response, assetWith(request.url.slice(1))?.bytes);
  });
  const redirectTo = (asset) => (asset?.state === 'uploaded' ? [302, {}, `${objects}/${asset.id}`] : [404, {}]);

  function save(release, { make_latest, ...changes }) {
    const wasDraft = release.draft;
    if (make_latest === 'true' && !isFull({ ...release, ...changes }))
      return [422, { message: 'Latest release cannot be draft or prerelease.' }];
    Object.assign(release, changes);
    const isNew = wasDraft && !release.draft;
    if (isNew) release.immutable = github.immutable;
    if (isNew && !github.tags.has(release.tag_name))
      github.tags.set(release.tag_name, { commit: release.target_commitish ?? 'default-branch' });
    if (isFull(release) && (make_latest ?? String(isNew)) === 'true') chosenLatest = release;
    return [200, shown(release)];
  }

  function gitObject(path) {
    const [, kind, name] = /^\/git\/(ref\/tags\/|tags\/object-)(.+)/.exec(path) ?? [];
    const tag = github.tags.get(name);
    if (tag === undefined) return undefined;
    const isTagObject = tag.annotated && kind === 'ref/tags/';
    return [
      200,
      { object: isTagObject ? { type: 'tag', sha: `object-${name}` } : { type: 'commit', sha: tag.commit } },
    ];
  }

  const api = {
    'GET /releases': ({ query }) => page(releases, query),
    'GET /releases/latest': () => (github.latest ? [200, shown(github.latest)] : [404, { message: 'Not Found' }]),
    'GET /releases/:id/assets': ({ id, query }) => page(releaseWith(id).assets, query),
    'GET /releases/assets/:id': ({ id, request }) =>
      request.headers.accept === 'application/octet-stream' ? redirectTo(assetWith(id)) : [200, shown(assetWith(id))],
    async 'POST /releases'({ request }) {
      const upload_url = `${origin}/api/uploads/repos/acme/agent/releases/${++lastId}/assets{?name,label}`;
      const release = { id: lastId, upload_url, assets: [], draft: true, prerelease: false };
      const [status, body] = save(release, { draft: false, ...(await json(request)) });
      if (status === 200) releases.unshift(release);
      return [status === 200 ? 201 : status, body];
    },
    'PATCH /releases/:id': async ({ id, request }) => save(releaseWith(id), await json(request)),
    async 'PATCH /releases/assets/:id'({ id, request }) {
      const { name } = await json(request);
      if (holderOf(id).immutable) return frozen;
      if (holderOf(id).assets.some((asset) => asset.name === name)) return [422, { message: 'already_exists' }];
      return [200, shown(Object.assign(assetWith(id), { name }))];
    },
    'DELETE /releases/assets/:id'({ id }) {
      if (holderOf(id).immutable) return frozen;
      for (const release of releases) release.assets = release.assets.filter((asset) => asset.id !== Number(id));
      return [204];
    },
    async 'POST /releases/:id/assets'({ id, query, request }) {
      if (!request.url.startsWith('/api/uploads/') || !request.headers['content-length'])
        return [400, { message: 'Bad upload' }];
      const asset = { id: ++lastId, name: query.get('name'), state: 'starter', bytes: await buffer(request) };
      if (releaseWith(id).immutable) return frozen;
      if (releaseWith(id).assets.some(({ name }) => name === asset.name)) return [422, { message: 'already_exists' }];
      releaseWith(id).assets.push(asset);
      const failure = github.onUpload(asset);
      if (failure) return [failure, { message: 'Upload failed' }];
      asset.state = 'uploaded';
      return [201, shown(asset)];
    },
  };

  function answer(request) {
    const { pathname, searchParams: query } = new URL(request.url, origin);
    const [, latest, tag, name] =
      /^\/acme\/agent\/releases\/(?:(latest)\/download|download\/([^/]+))\/(.+)/.exec(pathname) ?? [];
    if (latest)
      return github.latest ? [302, {}, `${github.root}/download/${github.latest.tag_name}/${name}`] : [404, {}];
    if (tag)
      return redirectTo(
        releases.find((each) => each.tag_name === tag && !each.draft)?.assets.find((each) => each.name === name),
      );
    if (request.headers.authorization !== `Bearer ${GITHUB_TOKEN}`) return [401, { message: 'Bad credentials' }];
    const path = pathname.replace(/^\/api\/(v3|uploads)\/repos\/acme\/agent/, '');
    const route = `${request.method} ${path.replace(/\d+/, ':id')}`;
    const id = /\d+/.exec(path)?.[0];
    const failure = github.onRequest(route, assetWith(id));
    if (failure) return [failure, { message: 'Request failed' }];
    return api[route]?.({ id, query, request }) ?? gitObject(path) ?? [404, { message: 'Not Found' }];
  }

  const origin = await serve(async (request, response) => {
    const [status, body, location] = await answer(request);
    response
      .writeHead(status, { 'content-type': 'application/json', ...(location && { location }) })
      .end(JSON.stringify(body));
  });
  github.root = `${origin}/acme/agent/releases`;
  return github;
}
