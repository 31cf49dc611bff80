import { realpath } from 'node:fs/promises';
import { UserError } from '../base/errors.ts';
import type { McpServers } from '../mcp/servers.ts';
import { newCallId } from '../models/call-ids.ts';
import type { Reply } from '../models/model.ts';
import type { Prompt } from '../protocol/session.ts';
import type { Catalog, Skill } from '../skills/items.ts';
import type { Tool, ToolContext, Workspace } from '../tools/tool.ts';
import { agentTool, skillTool } from './calls/delegating-tools.ts';
import { offeredTools } from './calls/offered-tools.ts';
import type { Gate } from './calls/permissions.ts';
import { contextFor } from './calls/run-call.ts';
import type { Conversation } from './history/conversation.ts';
import { FileHistory } from './history/file-history.ts';
import { note } from './history/notes.ts';
import { DEFAULT_COMPACT_AT } from './model/ask-model.ts';
import { amendment } from './model/system-prompt.ts';
import { modeReminder, userMessage } from './model/user-message.ts';
import { type Agent, runAgent } from './run-agent.ts';
import type { Broadcast } from './session/event-bus.ts';
import { type FireHooks, hooksFor, stopGuard } from './session/hooks.ts';
import type { Allowance } from './session/limits.ts';
import type { Choices } from './session/settings.ts';
import type { Tally } from './session/stats.ts';
import { runSubagent } from './subagent.ts';

/** What outlasts `/clear`. */
export interface MainAgentParts {
  readonly choices: Choices;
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
  readonly hooks: FireHooks;
  /** Prompts typed during the turn. `undefined` when no turn can take them. */
  private steering: Prompt[] | undefined;
  /** What `SessionStart` hooks add, until the first prompt takes it. */
  private opening: Promise<string | undefined> | undefined;
  /** The extensions' instructions that the system prompt holds. */
  private readonly inSystem: Catalog['instructions'];
  private delegating: { readonly catalog: Catalog; readonly tools: readonly Tool[] } | undefined;

  constructor(
    private readonly parts: MainAgentParts,
    readonly conversation: Conversation,
    readonly system: string,
    source: 'startup' | 'resume' | 'clear',
  ) {
    this.inSystem = parts.choices.loaded.catalog.instructions;
    this.hooks = hooksFor(parts.choices, conversation.recorder, parts.workspace.runner, parts.events.warn);
    this.opening = this.hooks('SessionStart', { source, model: parts.choices.model.endpoint.model }).then(
      ({ context }) => context,
    );
  }

  async end(reason: string): Promise<void> {
    await this.opening;
    this.conversation.recorder.close();
    await this.hooks('SessionEnd', { reason });
  }

  tools(): Tool[] {
    const { choices, canAsk, mcp } = this.parts;
    return offeredTools({ canAsk, ...choices.policy() }, this.delegatingTools(), mcp);
  }

  /** Returns false if no turn is there to take it. */
  steer(prompt: Prompt): boolean {
    return this.steering?.push(prompt) !== undefined;
  }

  async loadSkill(skill: Skill, args: string): Promise<string> {
    const { skillInstructions } = await import('../skills/use-skill.ts');
    const text = await skillInstructions(skill, args, this.parts.choices.model.endpoint.model);
    this.parts.gate.readableFolders.add(await realpath(skill.folder));
    return text;
  }

  asAgent(): Agent {
    const { choices, workspace, gate, allowance, events, canAsk } = this.parts;
    return {
      conversation: this.conversation,
      model: () => choices.model,
      system: this.system,
      tools: this.tools(),
      compactAt:
        choices.configuration.settings.model?.chatCompression?.contextPercentageThreshold || DEFAULT_COMPACT_AT,
      toolContext: () => ({ ...workspace, vision: choices.model.endpoint.vision, isHidden: choices.loaded.isHidden }),
      gate,
      allowance,
      hooks: this.hooks,
      beforeRun: async (access) => (access.kind === 'edit' && canAsk ? this.files.keep(access.path) : undefined),
      hearMore: async () => false,
      emit: events.emit,
    };
  }

  /** For reading a file that the user, and not the model, has named. */
  readingContext(turn: AbortController): ToolContext {
    return contextFor({ id: newCallId(), name: 'read_file', input: {} }, { ...this.asAgent(), turn });
  }

  /** Asks the user something that is no tool call. */
  async confirm(why: string, summary: string, { signal }: AbortController): Promise<boolean> {
    const { canAsk, gate, events } = this.parts;
    if (!canAsk) throw new UserError(`This needs a confirmation, and nobody is here to give it: ${why}`);
    const call = { id: newCallId(), name: 'confirm', input: { question: why, detail: summary } };
    return (await gate.approvals.request({ call, summary, why, rules: [] }, events.emit, signal)).allow;
  }

  /** `expansion` is what a slash command has made of the prompt. */
  async answer(prompt: Prompt, turn: AbortController, expansion?: string): Promise<Reply> {
    const { mcp, events } = this.parts;
    const steering: Prompt[] = [];
    const mustGoOn = stopGuard((fields) => this.hooks('Stop', fields, turn), events.warn);
    const hearMore = async (answer: string | undefined): Promise<boolean> => {
      const instruction = answer === undefined || steering.length > 0 ? undefined : await mustGoOn(answer);
      if (instruction !== undefined) this.conversation.add(note(instruction));
      const heard = instruction !== undefined || steering.length > 0;
      for (let next = steering.shift(); next; next = steering.shift()) await this.hear(next, turn);
      if (answer === undefined) this.amendSystem();
      else if (!heard) this.steering = undefined;
      return heard;
    };
    this.steering = steering;
    try {
      if (!prompt.retry) await this.hear(prompt, turn, expansion);
      await mcp.settled(turn.signal);
      return await runAgent({ ...this.asAgent(), hearMore }, turn);
    } catch (error) {
      // What was typed meanwhile stays in the conversation, for the next turn.
      if (!turn.signal.aborted) await hearMore(undefined);
      throw error;
    } finally {
      this.steering = undefined;
    }
  }

  /** The same objects while the user's files are the same, so that their wire forms stay cached. */
  private delegatingTools(): readonly Tool[] {
    const { choices } = this.parts;
    const { catalog } = choices.loaded;
    if (this.delegating?.catalog === catalog) return this.delegating.tools;
    const tools = [
      agentTool(catalog.agents, (agent, task, context) => runSubagent(agent, task, this.asAgent(), choices, context)),
      ...(catalog.skills.length > 0 ? [skillTool(catalog.skills, (skill, args) => this.loadSkill(skill, args))] : []),
    ];
    this.delegating = { catalog, tools };
    return tools;
  }

  private amendSystem(): void {
    const news = amendment(this.inSystem, this.parts.choices.loaded.catalog.instructions, this.conversation.history());
    if (news !== undefined) this.conversation.add(news);
  }

  /** Resolves to what `UserPromptSubmit` hooks add, and rejects if the prompt is to be discarded. */
  private async submit(text: string, turn: AbortController): Promise<string | undefined> {
    const { decision, reason, context } = await this.hooks('UserPromptSubmit', { prompt: text }, turn);
    turn.signal.throwIfAborted();
    // The user's own No cancels the turn. Nothing has failed.
    if (decision === 'ask' && !(await this.confirm(reason ?? 'Send this prompt?', text, turn))) turn.abort();
    turn.signal.throwIfAborted();
    if (decision === 'deny')
      throw new UserError(`A hook kept the prompt from being sent${reason ? `: ${reason}` : '.'}`);
    return context;
  }

  private async hear(prompt: Prompt, turn: AbortController, expansion?: string): Promise<void> {
    const { choices, events } = this.parts;
    const opening = await this.opening;
    const added = await this.submit([prompt.context, expansion ?? prompt.text].filter(Boolean).join('\n\n'), turn);
    // An expansion may hold other people's text, so what it mentions is not attached.
    const context = [opening, prompt.context, expansion].filter(Boolean).join('\n\n');
    const said = { ...prompt, context, text: expansion === undefined ? prompt.text : '' };
    const message = await userMessage(
      said,
      [modeReminder(this.conversation.history(), choices.mode), added],
      this.readingContext(turn),
      events.warn,
    );
    this.opening = undefined;
    this.amendSystem();
    const isAsTyped = message.role === 'user' && message.text === prompt.text;
    const messageId = this.conversation.add(message, isAsTyped ? {} : { typed: prompt.text });
    this.files.begin(messageId);
    events.emit({ type: 'user_message', messageId, text: prompt.text });
  }
}
