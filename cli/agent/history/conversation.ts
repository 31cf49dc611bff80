import type { JsonObject } from '../../base/json.ts';
import type { Release } from '../../host/lock.ts';
import type { Message } from '../../models/model.ts';
import { estimateMessageTokens } from '../../models/tokens.ts';
import type { Recorder } from '../../transcripts/recorder.ts';
import { DeferredTools } from '../calls/deferred-tools.ts';
import { isRequest, isSummary, UNFINISHED } from './notes.ts';
import { paired } from './pairing.ts';

export const tokensOf = (messages: readonly Message[]): number =>
  messages.reduce((sum, each) => sum + estimateMessageTokens(each), 0);

/** The history that the model sees. Whatever changes it is saved at once. */
export class Conversation {
  /** The subfolders whose instruction files have been looked for, since history last shrank. */
  readonly visitedFolders = new Set<string>();
  readonly deferredTools = new DeferredTools();
  private messages: Message[] = [];
  /** How many messages there were when calls and results were last paired. */
  private pairedCount = 0;
  private readonly pairedIds = new Set<string>();
  private estimated = 0;
  /** The server's last count of a whole request and its reply, plus an estimate of what came after. */
  private counted = 0;

  constructor(
    readonly recorder: Recorder,
    history: readonly Message[] = [],
    /** Lets another agent write to the session. */
    private readonly release?: Release,
  ) {
    this.restore(history);
  }

  /** Returns the id under which it is saved. `extra` is saved with it. */
  add(message: Message, extra: JsonObject = {}): string {
    const tokens = estimateMessageTokens(message);
    const usage = message.role === 'assistant' && !message.usage?.estimated ? message.usage : undefined;
    this.messages.push(message);
    this.estimated += tokens;
    this.counted = usage ? usage.inputTokens + usage.outputTokens : this.counted + tokens;
    const isNote = message.role === 'user' && !isRequest(message);
    return this.recorder.addMessage(message, isNote ? { provenance: 'system' } : extra);
  }

  /**
   * Ends a turn that has no answer, with what the model had said so far. Servers take two user messages in a row as
   * one, so without this the next prompt would seem to be part of the last.
   */
  addUnfinishedReply(said: string, why: keyof typeof UNFINISHED): void {
    const text = [said.trim(), UNFINISHED[why]].filter(Boolean).join('\n\n');
    this.add({ role: 'assistant', text, reasoning: '', calls: [] }, said.trim() === '' ? { provenance: 'system' } : {});
  }

  /** Whether the last prompt got no reply at all. A summary counts as one. */
  awaitsReply(): boolean {
    const last = this.messages.findLast(
      (message) => message.role !== 'user' || isRequest(message) || isSummary(message),
    );
    return last !== undefined && isRequest(last);
  }

  /** Valid for any server, whatever an interrupt or a crash left unfinished. */
  history(): readonly Message[] {
    for (const message of paired(this.messages.splice(this.pairedCount), this.pairedIds)) this.messages.push(message);
    this.pairedCount = this.messages.length;
    return [...this.messages];
  }

  /** For a look in mid-turn. It leaves out a step whose calls are still running, and repairs nothing in place. */
  finishedSteps(): Message[] {
    const at = this.messages.findLastIndex(({ role }) => role !== 'tool');
    const last = this.messages[at];
    const isRunning = last?.role === 'assistant' && last.calls.length > this.messages.length - at - 1;
    return paired(isRunning ? this.messages.slice(0, at) : this.messages);
  }

  /** The larger of the two, since a server that cuts the prompt reports too little. */
  usedTokens(fixedTokens: number): number {
    return Math.max(this.counted, this.estimated + fixedTokens);
  }

  compactTo(history: readonly Message[]): void {
    this.recorder.addCompaction(history, this.estimated, tokensOf(history));
    this.restore(history);
  }

  restore(history: readonly Message[]): void {
    [this.messages, this.estimated, this.counted, this.pairedCount] = [[...history], tokensOf(history), 0, 0];
    this.pairedIds.clear();
    this.visitedFolders.clear();
  }

  close(): void {
    this.recorder.close();
    this.release?.();
  }
}
