import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { isConfiguration } from '../../cli/permissions/access.ts';
import { systemDefaultsPath, systemSettingsPath } from '../../cli/settings/places.ts';
import { scratchFolder } from '../support/files.js';

vi.mock('../../cli/base/brand.ts', async (original) => {
  const { USUAL_BRAND } = await original();
  return { USUAL_BRAND, brand: { ...USUAL_BRAND, homeFolder: 'acme', systemFolder: 'acme-dev' } };
});

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

test.each([
  ['linux', '/etc/acme-dev/'],
  ['darwin', '/Library/Application Support/acme-dev/'],
  ['win32', 'C:\\ProgramData\\acme-dev/'],
])("on %s the system files are in the brand's folder", (platform, folder) => {
  vi.spyOn(process, 'platform', 'get').mockReturnValue(platform);
  expect(systemSettingsPath({})).toContain(`${folder}settings.json`);
  expect(systemDefaultsPath({})).toContain(`${folder}system-defaults.json`);
});

test("a home folder with a plain name is guarded, and a project's folder of that name is not", async () => {
  const home = scratchFolder();
  vi.stubEnv('HOME', home);
  vi.stubEnv('QWEN_HOME', join(home, 'elsewhere'));
  const paths = ['acme/hooks.json', 'elsewhere/.env', '.qwen/settings.json', 'project/acme/main.js'];
  const guarded = await Promise.all(paths.map((path) => isConfiguration(join(home, path), home)));
  expect(guarded).toEqual([true, true, true, false]);
});
