import { messageOf } from '../base/errors.ts';
import type { Identity } from '../base/identity.ts';
import { printWarning } from '../base/text/terminal.ts';
import { withLock } from '../host/lock.ts';
import type { Places } from './places.ts';
import { editProfile, planProfileEdit, restoreProfile } from './profile.ts';
import type { PathEdit } from './receipt.ts';
import { changeReceipt } from './receipt.ts';
import { addToUserPath, isInUserPath, removeFromUserPath } from './windows/user-path.ts';

const placeOf = (edit: PathEdit): string =>
  edit.kind === 'profile' ? edit.path : edit.isMachineWide ? "the system's PATH" : 'your user PATH';

interface PathChange {
  /** Where the folder is now named. */
  readonly place: string;
  readonly isNew: boolean;
}

async function planEdit(
  binDir: string,
  command: string,
  isMachineWide: boolean,
): Promise<{ edit: PathEdit; isMade: boolean }> {
  if (process.platform !== 'win32') return planProfileEdit(binDir, command, isMachineWide, process.env);
  const edit = { kind: 'user-path', folder: binDir, ...(isMachineWide && { isMachineWide }) } as const;
  return { edit, isMade: await isInUserPath(edit) };
}

async function editPath({ libDir, binDir }: Places, command: string, isMachineWide: boolean): Promise<PathChange> {
  const { edit, isMade } = await planEdit(binDir, command, isMachineWide);
  if (isMade) return { place: placeOf(edit), isNew: false };
  // Recorded first, so that no kill can leave an edit that uninstall does not know of.
  await changeReceipt(libDir, (receipt) => ({ ...receipt, pathEdits: [...(receipt.pathEdits ?? []), edit] }));
  await (edit.kind === 'profile' ? editProfile(edit) : addToUserPath(edit));
  return { place: placeOf(edit), isNew: true };
}

/** `--add-to-path`. A failure is a warning, since the install works. */
export function addToPath(
  places: Places,
  { command }: Identity,
  isMachineWide: boolean,
): Promise<PathChange | undefined> {
  return withLock(places.libDir, () => editPath(places, command, isMachineWide)).catch(
    (error: unknown) => void printWarning(`PATH was not changed (${messageOf(error)}).`),
  );
}

export async function undoPathEdits(edits: readonly PathEdit[]): Promise<void> {
  for (const edit of edits.toReversed()) {
    await (edit.kind === 'profile' ? restoreProfile(edit) : removeFromUserPath(edit)).catch((error: unknown) =>
      printWarning(`Cannot change ${placeOf(edit)} (${messageOf(error)}). Take the installer's entry out yourself.`),
    );
  }
}
