import type { Build } from './build.ts';
import type { Identity } from './identity.ts';

/** The names that a user sees, with the identity's defaults filled in. */
export type Brand = Required<
  Pick<Identity, 'command' | 'archiveStem' | 'npmPackage' | 'displayName' | 'homeFolder' | 'systemFolder'>
>;

export const USUAL_BRAND: Brand = {
  command: 'qwen',
  archiveStem: 'qwen-code',
  npmPackage: '@qwen-code/qwen-code',
  displayName: 'Qwen Code',
  homeFolder: '.qwen',
  systemFolder: 'qwen-code',
};

export function brandOf({
  command,
  archiveStem,
  npmPackage,
  displayName = USUAL_BRAND.displayName,
  homeFolder = USUAL_BRAND.homeFolder,
  systemFolder = USUAL_BRAND.systemFolder,
}: Identity): Brand {
  return { command, archiveStem, npmPackage, displayName, homeFolder, systemFolder };
}

declare const STAMPED_BUILD: Build | undefined;

/**
 * The running build's. Unlike `build`, it can be imported by modules that the build scripts also load. There it is the
 * usual one, so those scripts call `brandOf` for the build that they make.
 */
export const brand: Brand = typeof STAMPED_BUILD === 'undefined' ? USUAL_BRAND : brandOf(STAMPED_BUILD.identity);
