import { UserError } from '../base/errors.ts';
import type { CommandHost } from '../commands/command.ts';
import { commandInfos, findCommand } from '../commands/registry.ts';
import type { Emit, Prompt, Session, SessionCommand, SessionEvent, TurnEnd } from '../protocol/session.ts';
import type { SessionState } from '../protocol/state.ts';
import { compress, fixedTokens } from './ask-model.ts';
import type { Conversation } from './conversation.ts';
import { MainAgent, type MainAgentParts } from './main-agent.ts';
import { askAside } from './models.ts';
import { newConversation } from './open-conversation.ts';
import { Titler } from './titles.ts';
import { TurnQueue } from './turn-queue.ts';

export interface SessionParts extends MainAgentParts {
  /** Whether an untitled session gets a title by itself. */
  readonly titlesItself: boolean;
}

/** Takes a front end's commands, and runs the turns that they ask for one at a time. */
export class AgentSession implements Session {
  private readonly turns: TurnQueue;
  private readonly titler: Titler;
  private readonly emit: Emit;
  private agent: MainAgent;

  constructor(
    private readonly parts: SessionParts,
    conversation: Conversation,
  ) {
    this.emit = parts.events.emit;
    this.turns = new TurnQueue(this.emit);
    this.titler = new Titler(parts.choices, this.emit);
    this.agent = new MainAgent(parts, conversation);
  }

  async send(command: SessionCommand): Promise<void> {
    switch (command.type) {
      case 'prompt':
        return this.prompt(command);
      case 'answer':
        return this.parts.gate.approvals.answer(command.requestId, command.answer);
      case 'interrupt':
        return void this.turns.interrupt();
      case 'configure':
        await this.parts.choices.change(command);
        if (command.title !== undefined) this.titler.rename(this.agent.conversation, command.title, 'manual');
        return;
      case 'rewind': {
        if (this.turns.isBusy) throw new UserError('A turn is running. Interrupt it, and then rewind.');
        const { rewind } = await import('./rewind.ts');
        const text = await rewind(command, this.parts.choices.configuration, this.agent.conversation, this.agent.files);
        return this.emit({ type: 'notice', text });
      }
    }
  }

  subscribe(listener: Emit): () => void {
    return this.parts.events.subscribe(listener);
  }

  state(): SessionState {
    const { choices, mcp, system, tally } = this.parts;
    const { conversation } = this.agent;
    const { model: id, authType, vision } = choices.model.endpoint;
    const tools = this.agent.tools();
    return {
      id: conversation.recorder.id,
      root: choices.configuration.root,
      title: conversation.recorder.title?.text ? conversation.recorder.title : undefined,
      approvalMode: choices.mode,
      model: { id, authType, vision },
      context: {
        usedTokens: conversation.usedTokens(fixedTokens({ system, tools })),
        windowTokens: choices.model.windowTokens,
      },
      tools: tools.map(({ name }) => name),
      mcpServers: mcp.status(),
      commands: commandInfos(),
      agents: [],
      skills: [],
      figures: tally.figures,
    };
  }

  async replay(): Promise<SessionEvent[]> {
    const [{ findTranscript }, { eventsOf }] = await Promise.all([
      import('../transcripts/load.ts'),
      import('../transcripts/replay.ts'),
    ]);
    return eventsOf(
      (await findTranscript(this.parts.choices.configuration, this.agent.conversation.recorder.id))?.records ?? [],
    );
  }

  async askAside(instructions: string, text: string, signal: AbortSignal): Promise<string> {
    const { choices } = this.parts;
    return askAside(choices.fastModel() ?? choices.model, instructions, text, signal);
  }

  async close(): Promise<void> {
    this.titler.stop();
    await this.turns.interrupt();
    this.agent.conversation.recorder.close();
    await Promise.all([this.parts.workspace.jobs.endAll(), this.parts.mcp.close()]);
  }

  private prompt(prompt: Prompt): void {
    if (prompt.steer && !prompt.text.startsWith('/') && this.agent.steer(prompt)) return;
    this.turns.add(async (turn) => {
      const stopClock = this.parts.allowance.startClock(turn);
      return this.takeTurn(prompt, turn).finally(stopClock);
    });
  }

  private async takeTurn(prompt: Prompt, turn: AbortController): Promise<TurnEnd> {
    const found = findCommand(prompt.text, this.parts.choices.configuration.root);
    const outcome = await found?.command.run(found.args, this.commandHost(turn));
    if (outcome !== undefined && 'say' in outcome) {
      this.emit({ type: 'command_output', text: outcome.say });
      return { reason: 'done', answer: outcome.say };
    }
    const { text, cutOff } = await this.agent.answer(prompt, turn, outcome?.prompt);
    if (this.parts.titlesItself) void this.titler.titleInBackground(this.agent.conversation);
    return { reason: 'done', answer: text, cutOff };
  }

  private commandHost({ signal }: AbortController): CommandHost {
    const { choices, events, mcp, tally } = this.parts;
    return {
      session: this,
      configuration: choices.configuration,
      endpoint: choices.model.endpoint,
      signal,
      mcpSettled: () => mcp.settled(signal),
      compress: (wishes) => compress({ ...this.agent.asAgent(), model: choices.model, signal }, wishes),
      autoTitle: () => this.titler.titleNow(this.agent.conversation, signal),
      clear: async () => {
        this.agent.conversation.recorder.close();
        this.agent = new MainAgent(this.parts, newConversation(choices.configuration, events.warn));
        tally.reset();
        this.emit({ type: 'state_changed', what: 'cleared' });
      },
    };
  }
}
