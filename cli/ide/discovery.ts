import { readdir, readFile, realpath, stat } from 'node:fs/promises';
import { homedir, tmpdir } from 'node:os';
import { delimiter, isAbsolute, join } from 'node:path';
import * as z from 'zod/mini';
import { brand } from '../base/brand.ts';
import { isInside, qwenHome } from '../base/files/paths.ts';
import { decodeSavedText } from '../base/files/saved-text.ts';
import { tryParseJson } from '../base/json.ts';
import { ancestorIds, isRunning } from '../host/processes.ts';
import { PORT_VARIABLE, WORKSPACE_VARIABLE } from './contract.ts';

const LARGEST_FILE = 1024 * 1024;

const discoveryFile = z.object({
  port: z.int().check(z.minimum(1), z.maximum(65_535)),
  workspacePath: z.optional(z.string()),
  authToken: z.optional(z.string()),
  ppid: z.optional(z.number()),
  ideName: z.optional(z.string()),
  ideInfo: z.optional(z.object({ name: z.optional(z.string()), displayName: z.optional(z.string()) })),
});

/** A companion, as its discovery file describes it. */
export interface Companion {
  readonly port: number;
  readonly token: string | undefined;
  readonly name: string | undefined;
  readonly ppid: number | undefined;
  readonly roots: readonly string[];
  /** Whether the working directory is one of the roots, or lies beneath one. */
  readonly holdsFolder: boolean;
  readonly writtenAt: number;
}

interface Search {
  /** A real path. */
  readonly folder: string;
  readonly env: NodeJS.ProcessEnv;
}

async function readCompanion(path: string, { folder, env }: Search): Promise<Companion | undefined> {
  const info = await stat(path);
  // Anyone can write to the temporary folder, and a companion may approve edits.
  const isOurs = info.uid === (process.getuid?.() ?? info.uid) || info.uid === 0;
  if (!info.isFile() || info.size > LARGEST_FILE || !isOurs) return undefined;
  const file = discoveryFile.parse(tryParseJson(decodeSavedText(await readFile(path))));
  const roots = (file.workspacePath ?? env[WORKSPACE_VARIABLE] ?? '').split(delimiter).filter(isAbsolute);
  const realRoots = await Promise.all(roots.map((root) => realpath(root).catch(() => root)));
  return {
    port: file.port,
    token: file.authToken,
    name: file.ideName ?? file.ideInfo?.displayName ?? file.ideInfo?.name,
    ppid: file.ppid,
    roots,
    holdsFolder: realRoots.some((root) => isInside(root, folder)),
    writtenAt: info.mtimeMs,
  };
}

async function readAll(paths: readonly string[], search: Search): Promise<Companion[]> {
  const read = await Promise.all(paths.map((path) => readCompanion(path, search).catch(() => undefined)));
  return read.filter((companion) => companion !== undefined);
}

/** The files with such names, newest first. */
async function readMatching(folders: readonly string[], name: RegExp, search: Search): Promise<Companion[]> {
  const paths: string[] = [];
  for (const folder of folders) {
    const names = await readdir(folder).catch(() => []);
    paths.push(...names.filter((each) => name.test(each)).map((each) => join(folder, each)));
  }
  return (await readAll(paths, search)).sort((one, other) => other.writtenAt - one.writtenAt);
}

function preferring(companions: readonly Companion[], isPreferred: (each: Companion) => boolean): Companion[] {
  return companions.toSorted((one, other) => Number(isPreferred(other)) - Number(isPreferred(one)));
}

/** The companions that may belong to this terminal, best first. Processes are listed only if the first form fails. */
export async function* discoverCompanions(search: Search): AsyncGenerator<Companion> {
  const { env } = search;
  const [port, geminiPort] = [Number(env[PORT_VARIABLE]), Number(env.GEMINI_CLI_IDE_SERVER_PORT)];
  // The editor may not have been started with this shell's QWEN_HOME.
  const homes = [...new Set([qwenHome(env), join(homedir(), brand.homeFolder)])].map((home) => join(home, 'ide'));
  const named = await readAll(
    homes.map((home) => join(home, `${port}.lock`)),
    search,
  );
  yield* named;
  if (named.some(({ holdsFolder }) => !holdsFolder)) return;

  const ancestors = await ancestorIds();
  const pid = `(${ancestors.join('|')})`;
  const byProcess = await readMatching(homes, new RegExp(`^${pid}-\\d+\\.lock$`), search);
  yield* preferring(byProcess, (each) => each.port === port);
  yield* await readAll(
    [...ancestors, port].map((id) => join(tmpdir(), `qwen-code-ide-server-${id}.json`)),
    search,
  );
  const geminiName = new RegExp(`^gemini-ide-server-${pid}-\\d+\\.json$`);
  const gemini = await readMatching([join(tmpdir(), 'gemini', 'ide')], geminiName, search);
  yield* preferring(gemini, (each) => each.port === geminiPort);

  // A companion that restarts gets a new port, and a terminal that is already open keeps the old variable.
  const others = await readMatching(homes, /^\d+\.lock$/, search);
  yield* preferring(
    // An editor that was killed leaves its file, and anything may have that port by now.
    others.filter((each) => each.holdsFolder && each.port !== port && (!each.ppid || isRunning(each.ppid))),
    ({ ppid = 0 }) => ancestors.includes(ppid),
  );
}
