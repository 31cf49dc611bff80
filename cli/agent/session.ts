import { randomUUID } from 'node:crypto';
import { messageOf } from '../base/errors.ts';
import type { Message, Model, Reply } from '../models/model.ts';
import type { Access } from '../permissions/access.ts';
import { judgeAccess } from '../permissions/judge.ts';
import type { ApprovalAnswer, ApprovalMode, ToolCall } from '../protocol/content.ts';
import type { Session, SessionCommand, SessionEvent, TurnEnd } from '../protocol/session.ts';
import type { Tool, Workspace } from '../tools/tool.ts';
import { Approvals } from './approvals.ts';
import { runCalls } from './tool-calls.ts';
import { runTurn } from './turn.ts';

export interface SessionParts {
  readonly model: Model;
  readonly system: string;
  readonly tools: readonly Tool[];
  readonly workspace: Workspace;
  readonly approvalMode: ApprovalMode;
  /** Told to the front end when the first turn starts, since nobody is subscribed before then. */
  readonly notices: readonly string[];
}

/** Holds a conversation's state and runs its turns one at a time. */
export class AgentSession implements Session {
  readonly id = randomUUID();
  private readonly history: Message[] = [];
  private readonly listeners = new Set<(event: SessionEvent) => void>();
  private readonly approvals = new Approvals((event) => this.emit(event));
  private readonly unfinishedTurns = new Set<AbortController>();
  private readonly notices: string[];
  private approvalMode: ApprovalMode;
  private lastTurn: Promise<void> = Promise.resolve();

  constructor(private readonly parts: SessionParts) {
    this.approvalMode = parts.approvalMode;
    this.notices = [...parts.notices];
  }

  send(command: SessionCommand): void {
    switch (command.type) {
      case 'prompt':
        this.queueTurn(command.text);
        break;
      case 'answer':
        this.approvals.answer(command.requestId, command.answer);
        break;
      case 'interrupt':
        for (const turn of this.unfinishedTurns) turn.abort();
        this.approvals.denyAll('the user interrupted.');
        break;
      case 'configure':
        this.approvalMode = command.approvalMode;
        break;
    }
  }

  subscribe(listener: (event: SessionEvent) => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  async close(): Promise<void> {
    this.send({ type: 'interrupt' });
    await this.lastTurn;
    await this.parts.workspace.jobs.endAll();
  }

  private emit(event: SessionEvent): void {
    for (const listener of this.listeners) listener(event);
  }

  private queueTurn(text: string): void {
    const turn = new AbortController();
    this.unfinishedTurns.add(turn);
    this.lastTurn = this.lastTurn.then(async () => {
      this.emit({ type: 'turn_started' });
      for (const notice of this.notices.splice(0)) this.emit({ type: 'notice', text: notice });
      const end = await this.takeTurn(text, turn.signal);
      this.unfinishedTurns.delete(turn);
      this.emit({ type: 'turn_ended', ...end });
    });
  }

  private async takeTurn(text: string, signal: AbortSignal): Promise<TurnEnd> {
    try {
      signal.throwIfAborted();
      this.history.push({ role: 'user', text });
      const answer = await runTurn({
        signal,
        ask: () => this.ask(signal),
        remember: (message) => this.history.push(message),
        runCalls: (calls) =>
          runCalls(calls, {
            tools: this.parts.tools,
            context: {
              ...this.parts.workspace,
              signal,
              vision: false,
              showOutput: () => undefined,
              authorize: async () => ({ allow: false }),
            },
            authorize: (call, access) => this.authorize(call, access, signal),
            emit: (event) => this.emit(event),
          }),
      });
      return { reason: 'done', answer };
    } catch (error) {
      if (signal.aborted) return { reason: 'interrupted' };
      return { reason: 'error', message: messageOf(error), stack: error instanceof Error ? error.stack : undefined };
    }
  }

  private async ask(signal: AbortSignal): Promise<Reply> {
    const { model, system, tools } = this.parts;
    const declarations = tools.map(({ name, description, parameters }) => ({ name, description, parameters }));
    const reply = await model(
      { system, messages: this.history, tools: declarations },
      { signal, onProgress: (progress) => this.emit(progress) },
    );
    this.emit({ type: 'reply', ...reply });
    return reply;
  }

  private async authorize(call: ToolCall, access: Access, signal: AbortSignal): Promise<ApprovalAnswer> {
    const verdict = await judgeAccess(call.name, access, {
      mode: this.approvalMode,
      root: this.parts.workspace.root,
      otherFolders: [],
      rules: { allow: [], ask: [], deny: [] },
    });
    signal.throwIfAborted();
    if (verdict.action === 'ask') return this.approvals.request(call, verdict.why);
    return verdict.action === 'allow' ? { allow: true } : { allow: false, reason: verdict.why };
  }
}
