import { randomUUID } from 'node:crypto';
import type { McpServers } from '../mcp/servers.ts';
import type { Reply } from '../models/model.ts';
import { hiddenPaths } from '../permissions/judge.ts';
import type { Prompt } from '../protocol/session.ts';
import type { Tool, Workspace } from '../tools/tool.ts';
import { DEFAULT_COMPACT_AT } from './ask-model.ts';
import type { Broadcast } from './broadcast.ts';
import type { Choices } from './choices.ts';
import type { Conversation } from './conversation.ts';
import type { Tally } from './figures.ts';
import { FileHistory } from './file-history.ts';
import type { Gate } from './gate.ts';
import type { Allowance } from './limits.ts';
import { type Agent, runAgent } from './run-agent.ts';
import { contextFor } from './tool-calls.ts';
import { offeredTools } from './toolbox.ts';
import { modeReminder, userMessage } from './user-message.ts';

/** What outlasts `/clear`. */
export interface MainAgentParts {
  readonly choices: Choices;
  readonly system: string;
  readonly workspace: Workspace;
  readonly mcp: McpServers;
  readonly gate: Gate;
  readonly allowance: Allowance;
  readonly tally: Tally;
  readonly events: Broadcast;
  /** Whether someone can answer a question. */
  readonly canAsk: boolean;
}

/** The agent that the user talks to, for the length of one conversation. */
export class MainAgent {
  readonly files = new FileHistory();
  /** Prompts typed during the turn. `undefined` when no turn can take them. */
  private steering: Prompt[] | undefined;
  private isHidden: (path: string) => boolean = () => false;

  constructor(
    private readonly parts: MainAgentParts,
    readonly conversation: Conversation,
  ) {}

  tools(): Tool[] {
    const { choices, canAsk, mcp } = this.parts;
    const { flags, settings } = choices.configuration;
    return offeredTools({ canAsk, core: flags.coreTools ?? settings.tools?.core, rules: choices.policy().rules }, mcp);
  }

  /** Returns false if no turn is there to take it. */
  steer(prompt: Prompt): boolean {
    return this.steering?.push(prompt) !== undefined;
  }

  asAgent(): Agent {
    const { choices, system, workspace, gate, allowance, events, canAsk } = this.parts;
    return {
      conversation: this.conversation,
      model: () => choices.model,
      system,
      tools: this.tools(),
      compactAt:
        choices.configuration.settings.model?.chatCompression?.contextPercentageThreshold || DEFAULT_COMPACT_AT,
      toolContext: (signal) => ({
        ...workspace,
        signal,
        vision: choices.model.endpoint.vision,
        isHidden: this.isHidden,
      }),
      gate,
      allowance,
      beforeRun: async (access) => (access.kind === 'edit' && canAsk ? this.files.keep(access.path) : undefined),
      hearMore: async () => false,
      emit: events.emit,
    };
  }

  /** `expansion` is what a slash command has made of the prompt. */
  async answer(prompt: Prompt, turn: AbortController, expansion?: string): Promise<Reply> {
    const { choices, mcp } = this.parts;
    const { signal } = turn;
    const steering: Prompt[] = [];
    const hearMore = async (answer: string | undefined): Promise<boolean> => {
      const heard = steering.length > 0;
      for (let next = steering.shift(); next; next = steering.shift()) await this.hear(next, signal);
      if (answer !== undefined && !heard) this.steering = undefined;
      return heard;
    };
    this.steering = steering;
    try {
      this.isHidden = await hiddenPaths(choices.policy());
      if (!prompt.retry) await this.hear(prompt, signal, expansion);
      await mcp.settled(signal);
      return await runAgent({ ...this.asAgent(), hearMore }, turn);
    } catch (error) {
      // What was typed meanwhile stays in the conversation, for the next turn.
      if (!signal.aborted) await hearMore(undefined);
      throw error;
    } finally {
      this.steering = undefined;
    }
  }

  private async hear(prompt: Prompt, signal: AbortSignal, expansion?: string): Promise<void> {
    const { choices, events } = this.parts;
    const agent = this.asAgent();
    const mention = { id: randomUUID(), name: 'read_file', input: {} };
    const toolContext = contextFor(mention, { ...agent, context: agent.toolContext(signal) });
    const endings = [modeReminder(this.conversation.history(), choices.mode)];
    // An expansion may hold other people's text, so what it mentions is not attached.
    const said =
      expansion === undefined
        ? prompt
        : { ...prompt, text: '', context: [prompt.context, expansion].filter(Boolean).join('\n\n') };
    const message = await userMessage(said, endings, toolContext, events.warn);
    const isAsTyped = message.role === 'user' && message.text === prompt.text;
    const messageId = this.conversation.add(message, isAsTyped ? {} : { typed: prompt.text });
    this.files.begin(messageId);
    events.emit({ type: 'user_message', messageId, text: prompt.text });
  }
}
