import { randomInt } from 'node:crypto';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { build } from '../../base/build.ts';
import { UserError } from '../../base/errors.ts';
import { Queues } from '../../base/queues.ts';
import { oneLine } from '../../base/text/terminal.ts';
import { channelsFolder, checkedName, readState, withChannelsLock, writeState } from './state-file.ts';

const ALPHABET = 'ABCDEFGHJKLMNPQRSTUVWXYZ23456789';
const CODE_LENGTH = 8;
const VALID_FOR_MS = 60 * 60_000;
const MOST_PENDING = 3;

const requestSchema = z.object({
  senderId: z.string(),
  senderName: z.string(),
  code: z.string(),
  createdAt: z.number(),
});
const pendingSchema = z.object({ requests: z.array(requestSchema) });
const allowlistSchema = z.union([z.object({ senders: z.array(z.string()) }), z.array(z.string())]);
export type PairingRequest = z.infer<typeof requestSchema>;

/** One channel's requests and approvals. The files are read each time, because another process approves. */
export class Pairing {
  private readonly pendingPath: string;
  private readonly allowlistPath: string;
  private readonly changes = new Queues<string>();

  constructor(
    private readonly home: string,
    private readonly name: string,
  ) {
    this.pendingPath = join(channelsFolder(home), `${checkedName(name)}-pairing.json`);
    this.allowlistPath = join(channelsFolder(home), `${name}-allowlist.json`);
  }

  approved(): string[] {
    const saved = readState(this.allowlistPath, allowlistSchema) ?? [];
    return Array.isArray(saved) ? saved : saved.senders;
  }

  pending(): PairingRequest[] {
    const requests = readState(this.pendingPath, pendingSchema)?.requests ?? [];
    return requests.filter(({ createdAt }) => Date.now() - createdAt < VALID_FOR_MS);
  }

  /** The sender's code, or none while too many others wait. */
  codeFor(senderId: string, senderName: string): Promise<string | undefined> {
    return this.change(async (requests) => {
      const waiting = requests.find((request) => request.senderId === senderId);
      if (waiting !== undefined || requests.length >= MOST_PENDING) return waiting?.code;
      const code = Array.from({ length: CODE_LENGTH }, () => ALPHABET[randomInt(ALPHABET.length)]).join('');
      const request = { senderId, senderName: oneLine(senderName, 100), code, createdAt: Date.now() };
      await writeState(this.pendingPath, { requests: [...requests, request] });
      return code;
    });
  }

  approve(code: string): Promise<PairingRequest> {
    return this.change(async (requests) => {
      const request = requests.find((each) => each.code === code.trim().toUpperCase());
      if (request === undefined) {
        const advice = `"${build.identity.command} channel pairing list ${this.name}" shows the pending ones.`;
        throw new UserError(`The code ${code} is unknown or has expired. ${advice}`);
      }
      await writeState(this.allowlistPath, { senders: [...new Set([...this.approved(), request.senderId])] });
      await writeState(this.pendingPath, { requests: requests.filter((each) => each !== request) });
      return request;
    });
  }

  private change<Result>(work: (requests: PairingRequest[]) => Promise<Result>): Promise<Result> {
    return this.changes.run(this.name, () => withChannelsLock(this.home, () => work(this.pending())));
  }
}
