import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { foldersFromRepositoryRoot } from '../../../../base/files/git.ts';
import { t } from '../../../../base/text/translate.ts';
import type { Configuration } from '../../../../settings/configuration.ts';
import { instructionFileNames } from '../../../../settings/instructions.ts';
import type { RunOnScreen } from '../../host.ts';
import { openInEditor } from '../../input/external-editor.ts';
import { shortPath } from '../../short-path.ts';
import { choose, type Option } from '../prompts.ts';

/** The files that exist, and for the workspace and the user the one that would be made. */
function fileOptions({ root, home, settings }: Configuration): Option<string>[] {
  const names = instructionFileNames(settings);
  const folders = new Set([root, ...(foldersFromRepositoryRoot(root) ?? []), home]);
  return [...folders].flatMap((folder) => {
    const paths = names.map((name) => join(folder, name));
    const existing = paths.filter((path) => existsSync(path));
    const offered = existing.length === 0 && (folder === root || folder === home) ? paths.slice(0, 1) : existing;
    const reach = folder === home ? t('All your projects') : t('This project');
    return offered.map((path) => ({
      value: path,
      label: folder === home ? shortPath(path) : relative(root, path),
      detail: existing.length > 0 ? reach : `${reach} · ${t('new file')}`,
    }));
  });
}

export const memory: RunOnScreen = async (args, host) => {
  if (args !== '') return 'pass';
  const configuration = host.configuration();
  const path = await choose(host, { title: t('Edit the instruction files'), options: fileOptions(configuration) });
  if (path === undefined) return;
  await mkdir(dirname(path), { recursive: true });
  host.tui.stop();
  try {
    openInEditor(path, configuration);
  } finally {
    host.tui.start();
  }
  host.print(t('The model reads it from the next start on.'));
};
