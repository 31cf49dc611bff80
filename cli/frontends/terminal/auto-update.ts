import { mkdir, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { bundleFolder } from '../../base/files/paths.ts';
import type { JsonObject } from '../../base/json.ts';
import { isObject, tryParseJson } from '../../base/json.ts';
import { t } from '../../base/text/translate.ts';
import { ownNode } from '../../host/programs.ts';
import { Runner } from '../../host/runner/runner.ts';
import type { Configuration } from '../../settings/configuration.ts';

const DAY_MS = 24 * 3_600_000;

/** Marks the check first, so that neither a failure nor a second terminal repeats it within the day. */
async function isDue(home: string): Promise<boolean> {
  const mark = join(home, 'cache', 'update-check');
  const age = Date.now() - ((await stat(mark).catch(() => undefined))?.mtimeMs ?? 0);
  if (Math.abs(age) < DAY_MS) return false;
  await mkdir(dirname(mark), { recursive: true });
  await writeFile(mark, '');
  return true;
}

/** Installs an update from the remembered source, for the next start. Resolves to what the user should hear of it. */
export async function updateInBackground({ home, shellEnv }: Configuration): Promise<string | undefined> {
  if (!(await isDue(home))) return undefined;
  const command = [ownNode(), join(bundleFolder(), 'cli.js'), 'update', '--automatic', '--json'];
  // It goes on if the user leaves. Their NODE_OPTIONS are for their own programs.
  const { stdout } = await new Runner(shellEnv).run(command, {
    env: { NODE_OPTIONS: '' },
    pipes: 'output',
    isIndependent: true,
  });
  const report = tryParseJson(String(stdout));
  const { status, changed, version, withdrawn, message } = isObject(report)
    ? report
    : ({ status: 'error' } as JsonObject);
  if (status === 'error' || status === 'unmanaged')
    return t('The automatic update failed: {{reason}}', { reason: String(message ?? '') });
  const notes = [
    typeof withdrawn === 'string' && t('This version was withdrawn: {{reason}}', { reason: withdrawn }),
    changed === true && t('Version {{version}} is installed for the next start.', { version: String(version) }),
  ];
  return notes.filter(Boolean).join(' ') || undefined;
}
