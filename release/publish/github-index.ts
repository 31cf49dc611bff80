import { INDEX_TAG } from '../../cli/setup/release-index.ts';
import type { ChangingFiles } from './destination.ts';
import {
  type Api,
  type Asset,
  addAsset,
  assetsOf,
  deleteAsset,
  findRelease,
  type GithubRelease,
  patiently,
  readAsset,
  wholeAsset,
} from './github-api.ts';

/** As a prerelease, it can never become latest. */
const INDEX_RELEASE = {
  tag_name: INDEX_TAG,
  name: 'Release index',
  body: 'The installers and updates read the versions, channels and withdrawals from here. Do not delete it.',
  draft: false,
  prerelease: true,
  make_latest: 'false',
};

/**
 * An asset cannot be overwritten, so its successor is uploaded under this name and then renamed. If a run ends
 * between deleting the one and renaming the other, the next finds the successor, and the index is not lost.
 */
const successorOf = (name: string): string => `${name}.next`;

/** The assets of the release that holds the index. */
export function githubIndexFiles(api: Api): ChangingFiles {
  let release: GithubRelease | undefined;

  async function assets(): Promise<Asset[]> {
    release ??= await findRelease(api, INDEX_TAG);
    return assetsOf(api, release);
  }
  const rename = ({ id }: Asset, name: string): Promise<void> => api(`PATCH /releases/assets/${id}`, { name });

  async function read(name: string): Promise<Buffer | undefined> {
    const all = await assets();
    const asset = wholeAsset(all, name) ?? wholeAsset(all, successorOf(name));
    return asset && readAsset(api, asset);
  }
  /** Completes or undoes an interrupted write, and resolves to the asset that then has the name. */
  async function settle(name: string): Promise<Asset | undefined> {
    const all = await assets();
    const [current, successor] = [name, successorOf(name)].map((each) => all.find((asset) => asset.name === each));
    if (current === undefined && successor?.state === 'uploaded') return rename(successor, name).then(() => successor);
    if (successor !== undefined) await deleteAsset(api, successor);
    return current;
  }
  async function write(name: string, bytes: Buffer): Promise<void> {
    const current = await settle(name);
    if (current?.state === 'uploaded' && bytes.equals(await readAsset(api, current))) return;
    release ??= await api<GithubRelease>('POST /releases', INDEX_RELEASE);
    const successor = await addAsset(api, release, successorOf(name), bytes);
    if (current !== undefined) await deleteAsset(api, current);
    await rename(successor, name);
  }
  async function remove(name: string): Promise<void> {
    const current = await settle(name);
    if (current !== undefined) await deleteAsset(api, current);
  }
  return {
    read: (name) => patiently(() => read(name)),
    write: (name, bytes) => patiently(() => write(name, bytes)),
    remove: (name) => patiently(() => remove(name)),
  };
}
