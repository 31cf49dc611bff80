import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

const KEY = 'HKCU\\Environment';

function reg(...args: string[]): Promise<{ stdout: string }> {
  return promisify(execFile)(join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', 'reg.exe'), args);
}

async function readUserPath(): Promise<string[]> {
  const { stdout } = await reg('query', KEY);
  return /^\s+Path\s+REG_\w+\s+(.*?)\r?$/im.exec(stdout)?.[1]?.split(';') ?? [];
}

async function writeUserPath(folders: readonly string[]): Promise<void> {
  await reg('add', KEY, '/v', 'Path', '/t', 'REG_EXPAND_SZ', '/d', folders.join(';'), '/f');
}

const isSame = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

export async function isInUserPath(folder: string): Promise<boolean> {
  return (await readUserPath()).some((each) => isSame(each, folder));
}

export async function addToUserPath(folder: string): Promise<void> {
  await writeUserPath([folder, ...(await readUserPath())]);
}

export async function removeFromUserPath(folder: string): Promise<void> {
  await writeUserPath((await readUserPath()).filter((each) => !isSame(each, folder)));
}
