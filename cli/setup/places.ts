import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Identity } from '../base/identity.ts';

export interface Places {
  /** Holds the version folders, the pointer to the active one, and the receipt. */
  readonly libDir: string;
  /** Holds the command. */
  readonly binDir: string;
}

/** Its presence also marks a runtime folder as ours when the receipt is damaged. */
export const VERSIONS_FOLDER = 'versions';

export function versionFolder(libDir: string, id: string): string {
  return join(libDir, VERSIONS_FOLDER, id);
}

/** The most specific variable wins. The install scripts find `libDir` by the same rule. */
export function defaultPlaces({ archiveStem }: Identity, env: NodeJS.ProcessEnv): Places {
  const isWindows = process.platform === 'win32';
  const usualRoot = isWindows
    ? join(env.LOCALAPPDATA || join(homedir(), 'AppData', 'Local'), archiveStem)
    : join(homedir(), '.local');
  const root = env.QWEN_INSTALL_ROOT || usualRoot;
  const libParent = env.QWEN_INSTALL_LIB_PARENT || (isWindows ? root : join(root, 'lib'));
  return {
    libDir: resolve(env.QWEN_INSTALL_LIB_DIR || join(libParent, archiveStem)),
    binDir: resolve(env.QWEN_INSTALL_BIN_DIR || join(root, 'bin')),
  };
}
