import { qwenHome } from '../../base/files/paths.ts';
import { oneLine, printLine } from '../../base/text/terminal.ts';
import { Pairing, type PairingRequest } from './pairing.ts';
import { runningService, stopService } from './pid-file.ts';
import { SessionMap } from './session-map.ts';

function timeSince(start: number): string {
  const seconds = Math.max(0, Math.floor((Date.now() - start) / 1000));
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  return hours > 0 ? `${hours} h ${minutes} min` : `${minutes > 0 ? `${minutes} min ` : ''}${seconds % 60} s`;
}

/** A stranger chose the name, so it is quoted and comes after the id. */
const senderOf = ({ senderId, senderName }: PairingRequest): string =>
  `${oneLine(senderId, 100)} ${JSON.stringify(senderName)}`;

export function status(): void {
  const service = runningService(qwenHome());
  if (service === undefined) printLine('No channel service is running.');
  else {
    const sessions = new SessionMap(qwenHome());
    printLine(`The channel service is running (PID ${service.pid}). Uptime: ${timeSince(service.startedAt)}.`);
    for (const name of service.channels) {
      const count = sessions.of(name).size;
      printLine(`  ${name}: ${count} session${count === 1 ? '' : 's'}`);
    }
  }
}

export async function stop(): Promise<void> {
  printLine((await stopService(qwenHome())) ? 'Stopped the channel service.' : 'No channel service is running.');
}

export function listPairings(name: string): void {
  const requests = new Pairing(qwenHome(), name).pending();
  if (requests.length === 0) printLine(`No pending pairing requests for ${name}.`);
  for (const request of requests)
    printLine(`${request.code}  ${senderOf(request)}  ${timeSince(request.createdAt)} ago`);
}

export async function approvePairing(name: string, code: string): Promise<void> {
  printLine(`Approved ${senderOf(await new Pairing(qwenHome(), name).approve(code))} for ${name}.`);
}
