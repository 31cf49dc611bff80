// Where each extension is switched on.
import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
import { isInside } from '../base/files/paths.ts';
import { isObject, type JsonObject } from '../base/json.ts';
import { readJsonFile, valueAt } from '../settings/json-file.ts';
import { extensionsFolder, readRecord, writeRecord } from './records.ts';

export type Scope = 'user' | 'workspace';

interface Where {
  readonly home: string;
  readonly root: string;
}

/** A workspace's choice covers the folders below it, and outranks the user's. */
interface SessionSettings {
  readonly user: boolean;
  readonly workspaces: Readonly<Record<string, boolean>>;
}

const statePath = (home: string): string => join(extensionsFolder(home), 'extension-state.json');

async function readState(home: string): Promise<JsonObject> {
  const { extensions } = await readRecord(statePath(home));
  return isObject(extensions) ? extensions : {};
}

/** Qwen Code lists folders, as `/path/*` to enable and `!/path/*` to disable. The home folder stands for the user. */
async function inheritedChoices(name: string, home: string): Promise<SessionSettings> {
  const file = await readJsonFile(join(extensionsFolder(home), 'extension-enablement.json'));
  const workspaces: Record<string, boolean> = {};
  for (const rule of [valueAt(file, [name, 'overrides'])].flat()) {
    if (typeof rule !== 'string') continue;
    const folder = rule.replace(/^!|\*$/g, '').replace(/^\/(?=[a-z]:)/i, '');
    if (isAbsolute(folder)) workspaces[resolve(folder)] = !rule.startsWith('!');
  }
  const { [resolve(homedir())]: user = true, ...others } = workspaces;
  return { user, workspaces: others };
}

async function choicesOf(name: string, home: string): Promise<SessionSettings> {
  const own = valueAt(await readState(home), [name]);
  if (!isObject(own)) return inheritedChoices(name, home);
  const workspaces = Object.entries(isObject(own.workspaces) ? own.workspaces : {});
  return { user: own.user !== false, workspaces: Object.fromEntries(workspaces.map(([path, on]) => [path, !!on])) };
}

export async function isEnabled(name: string, { home, root }: Where): Promise<boolean> {
  const { user, workspaces } = await choicesOf(name, home);
  const covering = Object.entries(workspaces).filter(([folder]) => isInside(folder, root));
  return covering.sort(([a], [b]) => b.length - a.length)[0]?.[1] ?? user;
}

async function saveChoices(name: string, home: string, choices: SessionSettings | undefined): Promise<void> {
  await writeRecord(statePath(home), { extensions: { ...(await readState(home)), [name]: choices } });
}

export async function setEnabled(name: string, isOn: boolean, scope: Scope, { home, root }: Where): Promise<void> {
  const { user, workspaces } = await choicesOf(name, home);
  const changed = scope === 'user' ? { user: isOn, workspaces } : { user, workspaces: { ...workspaces, [root]: isOn } };
  await saveChoices(name, home, changed);
}

export function enableEverywhere(name: string, home: string): Promise<void> {
  return saveChoices(name, home, { user: true, workspaces: {} });
}

export function forgetChoices(name: string, home: string): Promise<void> {
  return saveChoices(name, home, undefined);
}
