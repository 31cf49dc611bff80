import { setImmediate as nextTurn } from 'node:timers/promises';
import * as acp from '@agentclientprotocol/sdk';
import type { AcpBridge, PromptBlock } from '../../sdk/channel-base.ts';
import { type AcpChild, type AcpChildOptions, startAcpChild } from '../acp/child.ts';
import { FRONT_END, SHARED_SESSION } from '../acp/methods.ts';

/** Resolves to the chosen option's id, or to nothing for a refusal. `withdrawn` fires when no answer is wanted any more. */
export type Ask = (request: acp.RequestPermissionRequest, withdrawn: AbortSignal) => Promise<string | undefined>;

export type BridgeOptions = Pick<AcpChildOptions, 'cwd' | 'env' | 'args' | 'onExit'>;

const OPENING = { mcpServers: [], _meta: { [SHARED_SESSION]: true, [FRONT_END]: 'channel' } };

interface Turn {
  /** What the agent said before each tool call. */
  readonly said: string[];
  saying: string;
  readonly ask: Ask | undefined;
  readonly ended: AbortController;
}

function collect(turn: Turn, update: acp.SessionUpdate): void {
  if (update.sessionUpdate === 'tool_call') {
    turn.said.push(turn.saying);
    turn.saying = '';
  } else if (update.sessionUpdate === 'agent_message_chunk' && update.content.type === 'text') {
    turn.saying = update._meta?.restartsReply ? '' : turn.saying + update.content.text;
  }
}

/** One `--acp` child, for as long as it lives. */
export class Bridge implements AcpBridge {
  private constructor(
    private readonly child: AcpChild,
    private readonly turns: Map<string, Turn>,
  ) {}

  static async start(options: BridgeOptions): Promise<Bridge> {
    const turns = new Map<string, Turn>();
    const client = acp
      .client()
      .onNotification('session/update', ({ params }) => {
        const turn = turns.get(params.sessionId);
        if (turn !== undefined) collect(turn, params.update);
      })
      .onRequest('session/request_permission', async ({ params, signal }): Promise<acp.RequestPermissionResponse> => {
        const turn = turns.get(params.sessionId);
        const optionId = await turn?.ask?.(params, AbortSignal.any([signal, turn.ended.signal]));
        return { outcome: optionId === undefined ? { outcome: 'cancelled' } : { outcome: 'selected', optionId } };
      });
    return new Bridge(await startAcpChild({ ...options, client, initializeTimeoutMs: 60_000 }), turns);
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  get isOpen(): boolean {
    return !this.child.connection.signal.aborted;
  }

  async newSession(cwd: string): Promise<string> {
    return (await this.child.connection.agent.request('session/new', { cwd, ...OPENING })).sessionId;
  }

  async loadSession(sessionId: string, cwd: string): Promise<void> {
    await this.child.connection.agent.request('session/resume', { sessionId, cwd, ...OPENING });
  }

  async prompt(sessionId: string, prompt: PromptBlock[], ask?: Ask): Promise<string> {
    if (this.turns.has(sessionId)) throw new Error('That session is in a turn. Wait for its reply first.');
    const turn: Turn = { said: [], saying: '', ask, ended: new AbortController() };
    this.turns.set(sessionId, turn);
    try {
      await this.child.connection.agent.request('session/prompt', { sessionId, prompt });
      // The handlers of the last updates may not have run yet.
      await nextTurn();
      return [...turn.said, turn.saying].flatMap((text) => text.trim() || []).join('\n\n');
    } finally {
      this.turns.delete(sessionId);
      turn.ended.abort();
    }
  }

  async closeSession(sessionId: string): Promise<void> {
    await this.child.connection.agent.request('session/close', { sessionId });
  }

  stop(): Promise<void> {
    return this.child.stop();
  }
}
