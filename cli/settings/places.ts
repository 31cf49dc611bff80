import { join, resolve } from 'node:path';
import { brand, USUAL_BRAND } from '../base/brand.ts';
import { projectFolder, qwenHome, realLocation } from '../base/files/paths.ts';

/** Only the shell may set these: a file that did could choose which files are believed. */
export const LOCATION_VARIABLES = [
  'HOME',
  'USERPROFILE',
  'QWEN_HOME',
  'QWEN_CODE_TRUSTED_FOLDERS_PATH',
  'QWEN_CODE_SYSTEM_SETTINGS_PATH',
  'QWEN_CODE_SYSTEM_DEFAULTS_PATH',
];

function systemFolder(): string {
  const name = brand.systemFolder;
  if (process.platform === 'win32') return `C:\\ProgramData\\${name}`;
  if (process.platform !== 'darwin') return `/etc/${name}`;
  return `/Library/Application Support/${name === USUAL_BRAND.systemFolder ? 'QwenCode' : name}`;
}

/** No variable moves it. */
export function systemPolicyPath(): string {
  return join(systemFolder(), 'policy.json');
}

export function systemSettingsPath(shellEnv: NodeJS.ProcessEnv): string {
  return resolve(shellEnv.QWEN_CODE_SYSTEM_SETTINGS_PATH || join(systemFolder(), 'settings.json'));
}

export function systemDefaultsPath(shellEnv: NodeJS.ProcessEnv): string {
  return resolve(shellEnv.QWEN_CODE_SYSTEM_DEFAULTS_PATH || join(systemFolder(), 'system-defaults.json'));
}

export function trustFilePath(shellEnv: NodeJS.ProcessEnv): string {
  return resolve(shellEnv.QWEN_CODE_TRUSTED_FOLDERS_PATH || join(qwenHome(shellEnv), 'trustedFolders.json'));
}

export function userSettingsPath({ home }: { readonly home: string }): string {
  return join(home, 'settings.json');
}

export function projectSettingsPath({ root }: { readonly root: string }): string {
  return join(projectFolder(root), 'settings.json');
}

/** The path with links followed, or as it is where they cannot be. */
export function resolvedOrSame(path: string): Promise<string> {
  return realLocation(path).catch(() => path);
}

/** False in the home folder, where `.qwen` is the user's own and no project's. */
export async function hasOwnQwenFolder(root: string, home: string): Promise<boolean> {
  return (await resolvedOrSame(projectFolder(root))) !== (await resolvedOrSame(home));
}
