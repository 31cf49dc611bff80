import { readFile, stat } from 'node:fs/promises';
import { build } from '../base/build.ts';
import { UserError, undefinedIfMissing } from '../base/errors.ts';
import type { Message } from '../models/model.ts';
import type { Title } from '../protocol/state.ts';
import { toMessages } from './parts.ts';
import { isSameFolder, isSessionId, type Project, transcriptPath } from './places.ts';
import type { Recorder, ResumePoint } from './recorder.ts';
import { payloadOf, recordsIn, type SavedRecord, TRANSCRIPT_FORMAT, titleIn } from './records.ts';

const LARGEST_FILE_BYTES = 1024 ** 3;
const MESSAGE_TYPES = ['user', 'assistant', 'tool_result'];

export class UnknownSessionError extends UserError {
  constructor(id: string) {
    super(
      `This project has no session "${id}". Run "${build.identity.command} sessions list" to see those that it has.`,
    );
  }
}

export interface Transcript {
  /** The line of conversation that the last record is on, oldest first. */
  readonly records: readonly SavedRecord[];
  readonly resumePoint: ResumePoint;
  /** Distinct user and assistant records in the whole file. */
  readonly messageCount: number;
}

export const holdsMessage = (record: SavedRecord): boolean => MESSAGE_TYPES.includes(record.type);

/** Follows `parentUuid` back from the end. Where a parent was lost, the record before it in the file stands in. */
function currentLine(all: readonly SavedRecord[]): SavedRecord[] {
  const positions = new Map<unknown, number>();
  const parents = all.map((record, index) => {
    const isRoot = record.parentUuid === null && record.subtype === 'rewind';
    // One message may be saved in several records that share an id.
    const parent = isRoot ? -1 : (positions.get(record.uuid) ?? positions.get(record.parentUuid) ?? index - 1);
    positions.set(record.uuid, index);
    return parent;
  });
  const line: SavedRecord[] = [];
  for (let index = all.length - 1; index >= 0; index = parents[index] ?? -1) line.push(all[index] as SavedRecord);
  return line.reverse();
}

export function parseTranscript(bytes: Buffer): Transcript & { readonly cwd: unknown } {
  const all: SavedRecord[] = [];
  let title: Title | undefined;
  let titleEnd = 0;
  for (const { record, end } of recordsIn(bytes)) {
    all.push(record);
    const named = titleIn(record);
    if (named !== undefined) [title, titleEnd] = [named, end];
  }
  const spoken = all.filter(({ type }) => type === 'user' || type === 'assistant');
  return {
    cwd: all[0]?.cwd,
    records: currentLine(all),
    resumePoint: {
      lastUuid: all.at(-1)?.uuid ?? null,
      title,
      bytesSinceTitle: bytes.length - titleEnd,
      isTorn: bytes.at(-1) !== 0x0a,
    },
    messageCount: new Set(spoken.map(({ uuid }) => uuid)).size,
  };
}

/** `undefined` for an id that is invalid, unknown or another project's. */
export async function findTranscript(project: Project, id: string): Promise<Transcript | undefined> {
  const path = transcriptPath(project, id);
  const info = isSessionId(id) ? await stat(path).catch(undefinedIfMissing) : undefined;
  if (!info?.isFile()) return undefined;
  if (info.size > LARGEST_FILE_BYTES) throw new UserError(`${path} is larger than 1 GB. Start a new session.`);
  const transcript = parseTranscript(await readFile(path));
  if (!isSameFolder(transcript.cwd, project.root)) return undefined;
  if (transcript.records.some((record) => Number(record.formatVersion) > TRANSCRIPT_FORMAT)) {
    throw new UserError(`${path} was saved by a newer release. Update this one to open it.`);
  }
  return transcript;
}

export async function loadTranscript(project: Project, id: string): Promise<Transcript> {
  const transcript = await findTranscript(project, id);
  if (transcript === undefined) throw new UnknownSessionError(id);
  return transcript;
}

/** The records of a session that is open, saved or not. */
export async function openRecords(project: Project, { id, unsaved }: Recorder): Promise<readonly SavedRecord[]> {
  if (unsaved.length === 0) return (await findTranscript(project, id))?.records ?? [];
  const earlier = await readFile(transcriptPath(project, id)).catch(undefinedIfMissing);
  return parseTranscript(Buffer.concat([earlier ?? Buffer.alloc(0), Buffer.from('\n'), ...unsaved])).records;
}

/** What the model should see: the latest checkpoint, and the messages after it. */
export function historyOf(records: readonly SavedRecord[]): Message[] {
  const checkpointIn = (record: SavedRecord): unknown => payloadOf(record, 'chat_compression')?.compressedHistory;
  const start = records.findLastIndex((record) => Array.isArray(checkpointIn(record)));
  const kept = records[start] ? (checkpointIn(records[start]) as unknown[]) : [];
  return [
    ...kept,
    ...records
      .slice(start + 1)
      .filter(holdsMessage)
      .map(({ message }) => message),
  ].flatMap(toMessages);
}
