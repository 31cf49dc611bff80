import { UserError } from '../../base/errors.ts';
import type { CommandHost } from '../../commands/command.ts';
import { newCallId } from '../../models/call-ids.ts';
import { runCalls } from '../calls/run-call.ts';
import type { MainAgent, MainAgentParts } from '../main-agent.ts';
import { compress } from '../model/ask-model.ts';

/** What a slash command may do in its turn. The session adds what only it can. */
export function commandHostFor(
  agent: MainAgent,
  { choices, mcp }: MainAgentParts,
  turn: AbortController,
): Omit<CommandHost, 'session' | 'autoTitle' | 'clear'> {
  const { signal } = turn;
  return {
    configuration: choices.configuration,
    get catalog() {
      return choices.loaded.catalog;
    },
    endpoint: choices.model.endpoint,
    signal,
    mcpSettled: () => mcp.settled(signal),
    compress: (wishes) => compress({ ...agent.asAgent(), model: choices.model, turn, signal }, wishes),
    confirm: (question, detail) => agent.confirm(question, detail, turn),
    loadSkill: (skill, args) => agent.loadSkill(skill, args),
    async runTool(name, input) {
      const [result] = await runCalls([{ id: newCallId(), name, input }], {
        ...agent.asAgent(),
        turn,
        remember: () => undefined,
      });
      if (result?.status !== 'ok') throw new UserError(result?.output);
      return result.output;
    },
    async readPath(path) {
      const mention = `@${path.replaceAll(' ', '\\ ')}`;
      const { text, notices } = await (await import('../../tools/files/mentions.ts')).attachMentions(
        mention,
        agent.readingContext(turn),
      );
      if (text === mention)
        throw new UserError(notices[0] ?? `${path} does not exist. Correct the path in the command.`);
      return text.slice(mention.length).trim();
    },
  };
}
