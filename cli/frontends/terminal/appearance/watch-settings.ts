import { type Stats, watchFile } from 'node:fs';
import type { Configuration } from '../../../settings/configuration.ts';
import * as places from '../../../settings/places.ts';

const POLL_MS = 500;

/**
 * Calls `onEdit` when a settings file is written, made or removed. It polls, since editors replace files and a
 * file's folder may not exist yet.
 */
export function watchSettings(configuration: Configuration, onEdit: () => void): void {
  const paths = new Set([
    places.systemDefaultsPath(configuration.shellEnv),
    places.userSettingsPath(configuration),
    places.projectSettingsPath(configuration),
    places.systemSettingsPath(configuration.shellEnv),
  ]);
  const listener = (now: Stats, before: Stats): void => {
    // Node reports a file that is missing from the start, too.
    if (now.nlink > 0 || before.nlink > 0) onEdit();
  };
  for (const path of paths) watchFile(path, { interval: POLL_MS, persistent: false }, listener);
}
