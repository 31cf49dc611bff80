import { createHash, randomBytes } from 'node:crypto';
import { mkdir, readdir, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../base/errors.ts';
import { printProgress } from '../base/text/terminal.ts';
import { isRunning } from './processes.ts';

export const LOCKS_FOLDER = '.qwen-locks';
const HEARTBEAT_MS = 5000;
/** Covers a reused process number, and a holder on another machine that shares the folder. */
const ABANDONED_AFTER_MS = 60_000;
const NOTICE_AFTER_MS = 3000;
const GIVE_UP_AFTER_MS = 10 * 60_000;

const THIS_HOST = createHash('sha256').update(hostname()).digest('hex').slice(0, 8);

async function isHeld(folder: string, claim: string): Promise<boolean> {
  const [pid, host] = claim.split('-');
  const info = await stat(join(folder, claim)).catch(() => undefined);
  if (info === undefined) return false;
  const ownerGone = host === THIS_HOST && !isRunning(Number(pid));
  if (!ownerGone && Date.now() - info.mtimeMs < ABANDONED_AFTER_MS) return true;
  await rm(join(folder, claim), { force: true });
  return false;
}

/**
 * A process holds the lock if, after adding its claim, it sees no other live one. Each claim has its own name, so
 * clearing a dead process's claim can never remove a live one, as it can with a single lock file.
 */
async function tryClaim(folder: string, claim: string): Promise<boolean> {
  await mkdir(folder, { recursive: true });
  await writeFile(join(folder, claim), '');
  const others = (await readdir(folder)).filter((name) => name !== claim && /^\d+-/.test(name));
  if (!(await Promise.all(others.map((other) => isHeld(folder, other)))).includes(true)) return true;
  await rm(join(folder, claim));
  return false;
}

const announceWait = (): void => printProgress('Waiting for another install to finish...');

/** Runs `work` while no other process holds the lock on `place`, a folder. */
export async function withLock<T>(place: string, work: () => Promise<T>, onWait = announceWait): Promise<T> {
  const folder = join(place, LOCKS_FOLDER);
  const claim = `${process.pid}-${THIS_HOST}-${randomBytes(4).toString('hex')}`;
  const notice = setTimeout(onWait, NOTICE_AFTER_MS).unref();
  const deadline = Date.now() + GIVE_UP_AFTER_MS;
  while (!(await tryClaim(folder, claim))) {
    if (Date.now() > deadline)
      throw new UserError(`Another install has held ${folder} for ten minutes. End it, and try again.`);
    await sleep(20 + Math.random() * 100);
  }
  clearTimeout(notice);
  const touch = (): Promise<void> => utimes(join(folder, claim), new Date(), new Date()).catch(() => undefined);
  const heartbeat = setInterval(touch, HEARTBEAT_MS);
  try {
    return await work();
  } finally {
    clearInterval(heartbeat);
    await rm(join(folder, claim), { force: true });
  }
}
