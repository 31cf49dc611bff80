import { existsSync, statSync } from 'node:fs';
import { rm, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod/mini';
import { build } from '../../base/build.ts';
import { UserError } from '../../base/errors.ts';
import { isRunning } from '../../host/processes.ts';
import { channelsFolder, readState, withChannelsLock, writeState } from './state-file.ts';

const HEARTBEAT_MS = 5000;
/** Covers a process number that was reused after the service was killed. */
const ABANDONED_AFTER_MS = 60_000;
const STOP_CHECK_MS = 200;
const STOP_WAIT_MS = 30_000;

const serviceSchema = z.object({
  pid: z.int().check(z.positive()),
  startedAt: z.number(),
  channels: z.array(z.string()),
});
type Service = z.infer<typeof serviceSchema>;

interface Claim {
  announce(channels: string[]): Promise<void>;
  release(): Promise<void>;
}

const pidPath = (home: string): string => join(channelsFolder(home), 'service.pid');
/** A file, since a signal could reach another process, and on Windows allows no clean stop. */
const stopPath = (home: string): string => join(channelsFolder(home), 'service.stop');

export function runningService(home: string): Service | undefined {
  const touchedAt = statSync(pidPath(home), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (Date.now() - touchedAt > ABANDONED_AFTER_MS) return undefined;
  const service = readState(pidPath(home), serviceSchema);
  // A container gives each run the same number.
  return service && service.pid !== process.pid && isRunning(service.pid) ? service : undefined;
}

/** Makes this process the one service of `home`. */
export async function claimService(home: string, onStopRequest: () => void): Promise<Claim> {
  const startedAt = Date.now();
  const announce = (channels: string[]): Promise<void> =>
    writeState(pidPath(home), { pid: process.pid, startedAt, channels });
  await withChannelsLock(home, async () => {
    const other = runningService(home);
    if (other !== undefined) {
      const advice = `Stop it with "${build.identity.command} channel stop".`;
      throw new UserError(`The channel service is already running (PID ${other.pid}). ${advice}`);
    }
    await rm(stopPath(home), { force: true });
    await announce([]);
  });
  const timers = [
    setInterval(() => utimes(pidPath(home), new Date(), new Date()).catch(() => undefined), HEARTBEAT_MS),
    setInterval(() => existsSync(stopPath(home)) && onStopRequest(), STOP_CHECK_MS),
  ];
  const release = async (): Promise<void> => {
    for (const timer of timers) clearInterval(timer);
    for (const path of [stopPath(home), pidPath(home)]) await rm(path, { force: true });
  };
  return { announce, release };
}

/** Resolves once it has stopped, or to false if none was running. */
export async function stopService(home: string): Promise<boolean> {
  const pid = runningService(home)?.pid;
  if (pid === undefined) return false;
  await writeFile(stopPath(home), '');
  for (const deadline = Date.now() + STOP_WAIT_MS; runningService(home)?.pid === pid; await sleep(50)) {
    if (Date.now() > deadline)
      throw new UserError(`The channel service did not stop within ${STOP_WAIT_MS / 1000} s. End process ${pid}.`);
  }
  return true;
}
