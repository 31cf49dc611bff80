import { join } from 'node:path';
import type { Variables } from '../settings/dot-env.ts';
import type { ExtensionContext } from './context.ts';
import type { Manifest } from './manifest.ts';
import { VALUES_FILE, writeRecord } from './records.ts';

/** Asks for an extension's settings and saves them in `place`. An empty answer keeps the known value. */
export async function askSettings(
  { name, settings }: Manifest,
  place: string,
  known: Variables,
  which: 'new' | 'all',
  { askSetting, say, configuration }: ExtensionContext,
): Promise<void> {
  const values = new Map<string, string>();
  for (const setting of settings) {
    const { envVar } = setting;
    const before = Object.hasOwn(known, envVar) ? known[envVar] : undefined;
    const answer = which === 'all' || before === undefined ? await askSetting?.(setting) : undefined;
    values.set(envVar, answer || before || '');
    if (values.get(envVar) || configuration.env[envVar]) continue;
    say(`${envVar} has no value. Set that variable, or run "extensions settings ${name}" on the command line.`);
  }
  await writeRecord(join(place, VALUES_FILE), { values: Object.fromEntries(values) });
}
