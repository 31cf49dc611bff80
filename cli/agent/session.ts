import { UserError } from '../base/errors.ts';
import type { CommandHost } from '../commands/command.ts';
import { commandInfos, findCommand } from '../commands/handlers.ts';
import type { Emit, Prompt, Session, SessionCommand, SessionEvent, TurnEnd } from '../protocol/session.ts';
import type { SessionState } from '../protocol/state.ts';
import { newConversation } from './history/open-conversation.ts';
import { MainAgent, type MainAgentParts } from './main-agent.ts';
import { askAside } from './model/active-model.ts';
import { fixedTokens } from './model/ask-model.ts';
import { buildSystemPrompt } from './model/system-prompt.ts';
import { commandHostFor } from './session/command-host.ts';
import { Titler } from './session/titles.ts';
import { TurnQueue } from './session/turn-queue.ts';

const IDLE_AFTER_MS = 60_000;

interface SessionParts extends MainAgentParts {
  /** A person is at a terminal. */
  readonly isInteractive: boolean;
  /** Brings the MCP servers in line with the user's files. */
  readonly syncServers: () => Promise<void>;
}

/** Takes a front end's commands, and runs the turns that they ask for one at a time. */
export class AgentSession implements Session {
  private readonly turns: TurnQueue;
  private readonly titler: Titler;
  private readonly emit: Emit;
  private idleTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly parts: SessionParts,
    private agent: MainAgent,
  ) {
    this.emit = parts.events.emit;
    this.turns = new TurnQueue(this.emit);
    this.titler = new Titler(parts.choices, this.emit);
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
        if (command.reload) await this.parts.syncServers();
        if (command.title !== undefined) this.titler.rename(this.agent.conversation, command.title, 'manual');
        return;
      case 'signed_in':
        return this.notify('auth_success', 'The credentials work.');
      case 'rewind': {
        if (this.turns.isBusy) throw new UserError('A turn is running. Interrupt it, and then rewind.');
        const { rewind } = await import('./history/rewind.ts');
        const text = await rewind(command, this.parts.choices.configuration, this.agent.conversation, this.agent.files);
        return this.emit({ type: 'notice', text });
      }
    }
  }

  subscribe(listener: Emit): () => void {
    return this.parts.events.subscribe(listener);
  }

  state(): SessionState {
    const { choices, mcp, tally } = this.parts;
    const { conversation, system } = this.agent;
    const { catalog } = choices.loaded;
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
      commands: commandInfos(catalog),
      agents: catalog.agents.map(({ name }) => name),
      skills: catalog.skills.map(({ name }) => name),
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
    clearTimeout(this.idleTimer);
    await this.agent.end(this.parts.isInteractive ? 'prompt_input_exit' : 'other');
    const { mcp, workspace } = this.parts;
    // Servers come first, since they may need a request or a moment to end well.
    await mcp.close();
    await Promise.all([workspace.runner.close(), workspace.network.close()]);
  }

  private async notify(type: string, message: string): Promise<void> {
    await this.agent.hooks('Notification', { notification_type: type, message });
  }

  private prompt(prompt: Prompt): void {
    clearTimeout(this.idleTimer);
    if (prompt.steer && !prompt.text.startsWith('/') && this.agent.steer(prompt)) return;
    this.turns.add(async (turn) => {
      const stopClock = this.parts.allowance.startClock(turn);
      return this.takeTurn(prompt, turn).finally(stopClock);
    });
  }

  private async takeTurn(prompt: Prompt, turn: AbortController): Promise<TurnEnd> {
    const found = findCommand(prompt.text, this.parts.choices.loaded.catalog);
    const outcome = await found?.command.run(found.args, this.commandHost(turn));
    if (outcome !== undefined && 'say' in outcome) {
      this.emit({ type: 'command_output', text: outcome.say });
      return { reason: 'done', answer: outcome.say };
    }
    const { text, cutOff } = await this.agent.answer(prompt, turn, outcome?.prompt);
    if (this.parts.isInteractive) this.beginWaiting();
    return { reason: 'done', answer: text, cutOff };
  }

  private beginWaiting(): void {
    clearTimeout(this.idleTimer);
    this.idleTimer = setTimeout(
      () => this.turns.isBusy || this.notify('idle_prompt', 'Waiting for your input.'),
      IDLE_AFTER_MS,
    ).unref();
    if (this.parts.choices.configuration.env.QWEN_DISABLE_AUTO_TITLE !== '1')
      void this.titler.titleInBackground(this.agent.conversation);
  }

  private async clear(): Promise<void> {
    const { choices, events, tally } = this.parts;
    const system = await buildSystemPrompt(choices);
    await this.agent.end('clear');
    this.agent = new MainAgent(this.parts, newConversation(choices.configuration, events.warn), system, 'clear');
    tally.reset();
    this.emit({ type: 'state_changed', what: 'cleared' });
  }

  private commandHost(turn: AbortController): CommandHost {
    const autoTitle = (): Promise<void> => this.titler.titleNow(this.agent.conversation, turn.signal);
    // Not spread, which would freeze the host's getter.
    return Object.assign(commandHostFor(this.agent, this.parts, turn), {
      session: this,
      autoTitle,
      clear: () => this.clear(),
    });
  }
}
