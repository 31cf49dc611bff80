import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { loadConfiguration } from '../../cli/settings/configuration.ts';
import { scratchFolder } from '../support/files.js';

export const USER = 'home/.qwen/settings.json';
export const PROJECT = 'work/project/.qwen/settings.json';
export const SYSTEM = 'etc/settings.json';
export const DEFAULTS = 'etc/system-defaults.json';
export const TRUST_FILE = 'home/.qwen/trustedFolders.json';
export const TRUSTED = { flags: { trust: true } };

/** A home folder, system settings and a project in a scratch folder. `load` reads them in this process. */
export function machine(files = {}) {
  const top = scratchFolder({ 'work/project/README': '', 'home/.profile': '', ...files });
  const at = (path) => join(top, path);
  for (const name of ['HOME', 'USERPROFILE']) vi.stubEnv(name, at('home'));
  onTestFinished(() => vi.unstubAllEnvs());
  const paths = { QWEN_CODE_SYSTEM_SETTINGS_PATH: at(SYSTEM), QWEN_CODE_SYSTEM_DEFAULTS_PATH: at(DEFAULTS) };
  const load = ({ folder = 'work/project', flags = {}, env } = {}) =>
    loadConfiguration({ folder: at(folder), flags, env: { ...paths, ...env } });
  return { top, at, load };
}
