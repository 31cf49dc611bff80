import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UserError } from '../../../base/errors.ts';
import { decodeSavedText } from '../../../base/files/saved-text.ts';
import { t } from '../../../base/text/translate.ts';
import { userEnvironment } from '../../../host/programs.ts';
import type { Configuration } from '../../../settings/configuration.ts';

/** Editors that go by another name, or that return at once unless told to wait. */
const COMMANDS = new Map([
  ['vscode', 'code --wait'],
  ['vscodium', 'codium --wait'],
  ['neovim', 'nvim'],
  ...['code', 'codium', 'cursor', 'windsurf', 'zed', 'subl'].map((name) => [name, `${name} --wait`] as const),
]);

/** Blocks until the editor ends, so that nothing else draws over it. */
export function openInEditor(file: string, { settings, shellEnv }: Configuration): void {
  const isWindows = process.platform === 'win32';
  const name =
    settings.general?.preferredEditor || shellEnv.VISUAL || shellEnv.EDITOR || (isWindows ? 'notepad' : 'vi');
  const command = COMMANDS.get(name) ?? name;
  const options = { stdio: 'inherit', env: userEnvironment(shellEnv) } as const;
  const { status } = isWindows
    ? spawnSync(`${command} "${file}"`, { ...options, shell: true })
    : spawnSync('/bin/sh', ['-c', `${command} "$1"`, 'sh', file], options);
  if (status !== 0) {
    throw new UserError(
      t('The editor "{{command}}" failed. Check general.preferredEditor, VISUAL or EDITOR.', { command }),
    );
  }
}

export function editExternally(text: string, configuration: Configuration): string {
  const folder = mkdtempSync(join(tmpdir(), 'qwen-prompt-'));
  const file = join(folder, 'prompt.md');
  try {
    writeFileSync(file, text, { mode: 0o600 });
    openInEditor(file, configuration);
    return decodeSavedText(readFileSync(file)).replaceAll('\r\n', '\n').replace(/\n$/, '');
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
