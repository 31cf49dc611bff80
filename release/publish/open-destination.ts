import { UserError } from '../../cli/base/errors.ts';
import type { Identity } from '../../cli/base/identity.ts';
import { printWarning } from '../../cli/base/text/terminal.ts';
import type { Destination, DestinationName } from './destination.ts';
import { openFolder, whileWritingTo } from './folder.ts';

/** The options of every step that writes to a destination. */
export interface DestinationOptions {
  readonly to: DestinationName;
  readonly root?: string;
  readonly signKey?: readonly string[];
  readonly expiresIn?: number | 'never';
  readonly dryRun?: boolean;
}

export function checkOptions({ to, root, signKey, expiresIn }: DestinationOptions): void {
  if (to === 'folder' && root === undefined) throw new UserError('--to folder needs the folder. Add --root PATH.');
  if (to !== 'folder' && root !== undefined)
    throw new UserError(`--root is only for --to folder. The address for ${to} is the identity's, so leave it out.`);
  if (to === 'npm' && (signKey ?? expiresIn) !== undefined)
    printWarning('npm keeps no index, so --sign-key and --expires-in do nothing there.');
}

/** Each service's client is slow to load, so only the one that is needed is. */
export async function openDestination({ to, root }: DestinationOptions, identity: Identity): Promise<Destination> {
  if (root !== undefined) return openFolder(root);
  if (to === 'github') return (await import('./github.ts')).openGithub(identity.githubRoot);
  return (await import('./oss.ts')).openOss(identity.aliyunRoot);
}

/** Only a folder can be locked. */
export function exclusively<T>({ root, dryRun }: DestinationOptions, work: () => Promise<T>): Promise<T> {
  return root === undefined || dryRun ? work() : whileWritingTo(root, work);
}
