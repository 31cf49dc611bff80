import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { bundleFolder } from '../base/files/paths.ts';
import { importOutside } from '../base/loader-services.ts';

/** An archive carries ripgrep beside the bundle; the npm package gets it as a dependency. */
export async function findRipgrep(): Promise<string> {
  const carried = join(bundleFolder(), 'ripgrep', process.platform === 'win32' ? 'rg.exe' : 'rg');
  if (existsSync(carried)) return carried;
  return importOutside<typeof import('@vscode/ripgrep')>('@vscode/ripgrep').then(
    ({ rgPath }) => rgPath,
    () => 'rg',
  );
}

export function commonArguments(root: string): string[] {
  const ownIgnoreFile = join(root, '.qwenignore');
  return [
    ...['--no-config', '--hidden', '--no-require-git', '--no-messages', '--color=never', '--path-separator=/'],
    ...(existsSync(ownIgnoreFile) ? ['--ignore-file', ownIgnoreFile] : []),
    '--glob=!.git',
  ];
}
