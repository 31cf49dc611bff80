import { buffer, json } from 'node:stream/consumers';
import { sendFile } from './mirror.js';
import { serve } from './servers.js';

export const GITHUB_TOKEN = 'ghp_standInToken';

/**
 * A stand-in for one repository's Releases API and download addresses, as GitHub's REST docs describe them: drafts are
 * hidden, names are unique, uploads go to `upload_url`, and downloads redirect to a host that refuses the token.
 * `github.onUpload(asset)` may return a status to fail that upload with, which leaves a "starter" asset.
 */
export async function githubStandIn() {
  const releases = [];
  let lastId = 0;
  const github = { releases, latest: undefined, onUpload: () => undefined };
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

  const api = {
    'GET /releases': ({ query }) => page(releases, query),
    'GET /releases/latest': () => (github.latest ? [200, shown(github.latest)] : [404, { message: 'Not Found' }]),
    'GET /releases/:id/assets': ({ id, query }) => page(releaseWith(id).assets, query),
    'GET /releases/assets/:id': ({ id, request }) =>
      request.headers.accept === 'application/octet-stream' ? redirectTo(assetWith(id)) : [200, shown(assetWith(id))],
    async 'POST /releases'({ request }) {
      const upload_url = `${origin}/api/uploads/repos/acme/agent/releases/${++lastId}/assets{?name,label}`;
      releases.unshift({ ...(await json(request)), id: lastId, upload_url, assets: [] });
      return [201, shown(releases[0])];
    },
    async 'PATCH /releases/:id'({ id, request }) {
      const { make_latest = 'true', ...changes } = await json(request);
      const release = Object.assign(releaseWith(id), changes);
      if (make_latest !== 'true') return [200, shown(release)];
      if (release.draft || release.prerelease)
        return [422, { message: 'Latest release cannot be draft or prerelease.' }];
      github.latest = release;
      return [200, shown(release)];
    },
    'DELETE /releases/assets/:id'({ id }) {
      for (const release of releases) release.assets = release.assets.filter((asset) => asset.id !== Number(id));
      return [204];
    },
    async 'POST /releases/:id/assets'({ id, query, request }) {
      if (!request.url.startsWith('/api/uploads/') || !request.headers['content-length'])
        return [400, { message: 'Bad upload' }];
      const asset = { id: ++lastId, name: query.get('name'), state: 'starter', bytes: await buffer(request) };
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
    const route = api[`${request.method} ${path.replace(/\d+/, ':id')}`];
    return route?.({ id: /\d+/.exec(path)?.[0], query, request }) ?? [404, { message: 'Not Found' }];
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
