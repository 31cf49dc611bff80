import { isObject } from '../base/json.ts';
import type { Configuration } from './configuration.ts';
import type { Rules } from './permission-rules.ts';
import { readRawSettings, saveSettings, userSettingsPath } from './save.ts';

/** Edits one of the rule lists in the user's settings. */
export async function changeRules(
  configuration: Pick<Configuration, 'home'>,
  list: keyof Rules,
  change: (saved: readonly unknown[]) => unknown[],
): Promise<void> {
  const path = userSettingsPath(configuration);
  const { permissions } = await readRawSettings(path);
  const saved = isObject(permissions) && Array.isArray(permissions[list]) ? permissions[list] : [];
  await saveSettings(path, [[['permissions', list], [...new Set(change(saved))]]]);
}
