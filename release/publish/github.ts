import { UserError } from '../../cli/base/errors.ts';
import { CHECKSUM_LIST } from '../../cli/setup/checksums.ts';
import { INDEX_TAG } from '../../cli/setup/release-index.ts';
import { versionOfTag } from './catalog.ts';
import type { Destination } from './destination.ts';
import {
  assetsOf,
  type GithubRelease,
  openApi,
  patiently,
  readAsset,
  releasesOf,
  undefinedIfNotFound,
  wholeAsset,
} from './github-api.ts';
import { githubIndexFiles } from './github-index.ts';
import { openGithubUpload } from './github-upload.ts';

export function openGithub(root: string): Destination {
  const api = openApi(root);
  const published = async (): Promise<GithubRelease[]> => (await releasesOf(api)).filter(({ draft }) => !draft);
  const releaseOf = async (version: string): Promise<GithubRelease | undefined> =>
    (await published()).find((each) => each.tag_name === `v${version}`);
  const latestRelease = (): Promise<GithubRelease | undefined> =>
    api<GithubRelease>('GET /releases/latest').catch(undefinedIfNotFound);

  async function versions(): Promise<string[]> {
    const found: string[] = [];
    for (const release of await published()) {
      const version = versionOfTag(release.tag_name);
      if (version !== undefined && wholeAsset(await assetsOf(api, release), CHECKSUM_LIST)) found.push(version);
    }
    return found;
  }
  async function readPublished(version: string, name: string): Promise<Buffer | undefined> {
    const asset = wholeAsset(await assetsOf(api, await releaseOf(version)), name);
    return asset && readAsset(api, asset);
  }
  async function prepareLatest(version: string): Promise<() => Promise<void>> {
    const release = await releaseOf(version);
    if (release === undefined)
      throw new UserError(`${root} has no release v${version}, so it cannot be latest. Publish it again.`);
    return () => patiently(() => api(`PATCH /releases/${release.id}`, { prerelease: false, make_latest: 'true' }));
  }
  /** While any full release is left, GitHub calls one of them latest. */
  async function clearLatest(): Promise<void> {
    const full = (await published()).filter((each) => !each.prerelease && versionOfTag(each.tag_name));
    const latest = await latestRelease();
    // The present one goes last, so that an interrupted run still finds a withdrawn version there.
    for (const { id } of full.sort((a, b) => Number(a.id === latest?.id) - Number(b.id === latest?.id)))
      await api(`PATCH /releases/${id}`, { prerelease: true, make_latest: 'false' });
  }
  async function whyNoIndex(): Promise<string | undefined> {
    const all = await published();
    // An index from before the setting stays changeable. A new one would be frozen for ever.
    const sample = all.find((each) => each.tag_name === INDEX_TAG) ?? all.sort((a, b) => b.id - a.id)[0];
    return sample?.immutable ? `${root} has immutable releases, so it cannot keep an index` : undefined;
  }
  return {
    label: root,
    indexFiles: githubIndexFiles(api),
    openUpload: (cut) => openGithubUpload(api, cut),
    versions: () => patiently(versions),
    readPublished: (version, name) => patiently(() => readPublished(version, name)),
    latestVersion: async () => versionOfTag((await patiently(latestRelease))?.tag_name ?? ''),
    prepareLatest: (version) => patiently(() => prepareLatest(version)),
    clearLatest: () => patiently(clearLatest),
    whyNoIndex: () => patiently(whyNoIndex),
  };
}
