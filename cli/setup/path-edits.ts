import { messageOf } from '../base/errors.ts';
import { printWarning } from '../base/text/terminal.ts';
import { withLock } from '../host/lock.ts';
import type { Places } from './places.ts';
import { editProfile, planProfileEdit, restoreProfile } from './profile.ts';
import { type PathEdit, readReceipt, writeReceipt } from './receipt.ts';
import { addToUserPath, isInUserPath, removeFromUserPath } from './windows/user-path.ts';

const placeOf = (edit: PathEdit): string => (edit.kind === 'profile' ? edit.path : 'your user PATH');

async function planEdit(binDir: string): Promise<{ edit: PathEdit; isMade: boolean }> {
  if (process.platform !== 'win32') return planProfileEdit(binDir, process.env);
  return { edit: { kind: 'user-path', folder: binDir }, isMade: await isInUserPath(binDir) };
}

async function editPath({ libDir, binDir }: Places): Promise<string> {
  const { edit, isMade } = await planEdit(binDir);
  if (isMade) return placeOf(edit);
  // Recorded first, so that no kill can leave an edit that uninstall does not know of.
  const receipt = await readReceipt(libDir);
  if (receipt) await writeReceipt(libDir, { ...receipt, pathEdits: [...(receipt.pathEdits ?? []), edit] });
  await (edit.kind === 'profile' ? editProfile(edit) : addToUserPath(edit.folder));
  return placeOf(edit);
}

/** `--add-to-path`. Resolves to where the folder is now named. A failure is a warning, since the install works. */
export function addToPath(places: Places): Promise<string | undefined> {
  return withLock(places.libDir, () => editPath(places)).catch(
    (error: unknown) => void printWarning(`PATH was not changed (${messageOf(error)}).`),
  );
}

export async function undoPathEdits(edits: readonly PathEdit[]): Promise<void> {
  for (const edit of edits.toReversed()) {
    await (edit.kind === 'profile' ? restoreProfile(edit) : removeFromUserPath(edit.folder)).catch((error: unknown) =>
      printWarning(`Cannot change ${placeOf(edit)} (${messageOf(error)}). Take the installer's entry out yourself.`),
    );
  }
}
