/** A session's approval as a `ConfirmationRequest`, and a `ToolCallConfirmation` as its answer. */

import { basename, resolve } from 'node:path';
import { RequestMalformedError } from '@a2a-js/sdk/errors';
import { createPatch } from 'diff';
import { withLineEndsOf } from '../../base/text/line-ends.ts';
import type { ApprovalAnswer, Question, ToolDisplay } from '../../protocol/content.ts';
import type { ApprovalRequest } from '../../protocol/session.ts';
import type { SessionState } from '../../protocol/state.ts';
import type { Confirmation, ConfirmationDetails, ConfirmationOption, FileDiff } from './extension.ts';
import { quoted } from './incoming.ts';

/** Diffing blocks every task, so past this many changed lines the client gets only the two texts. */
const MAX_DIFF_LINES = 1000;

export function fileDiff({ path, before, after }: ToolDisplay & { kind: 'diff' }): FileDiff {
  const name = basename(path);
  const patch = createPatch(name, before ?? '', after, undefined, undefined, { maxEditLength: MAX_DIFF_LINES });
  return { file_name: name, file_path: path, old_content: before, new_content: after, formatted_diff: patch };
}

/** The extension has exactly these three options, whatever the session offers. */
export function optionsOf({ choices }: ApprovalRequest): ConfirmationOption[] {
  const asksAgain = {
    name: 'Allow',
    description: 'No rule can describe this call, so the next one like it asks again.',
  };
  return (['proceed_once', 'proceed_always', 'cancel'] as const).map((id) => {
    const name = choices.find((choice) => choice.id === id)?.title;
    return name === undefined ? { id, ...asksAgain } : { id, name };
  });
}

function questionText({ question, options }: Question): string {
  return [
    question,
    ...options.map(({ label, description }) => `- ${label}${description ? `: ${description}` : ''}`),
  ].join('\n');
}

export function detailsOf({ call, display, reason }: ApprovalRequest, state: SessionState): ConfirmationDetails {
  const generic = (description: string): ConfirmationDetails => ({ generic_details: { description } });
  if (display?.kind === 'diff') return { file_edit_details: fileDiff(display) };
  if (display?.kind === 'plan') return generic(display.plan);
  if (display?.kind === 'questions') return generic(display.questions.map(questionText).join('\n\n'));
  // The details of a command have no place to say so.
  if (reason.code === 'outside_sandbox') return generic(`${reason.text}\n${call.summary}`);
  if (call.kind === 'execute')
    return {
      execute_details: { command: call.summary, working_directory: resolve(state.root, call.directory ?? '.') },
    };
  if (call.mcp) return { mcp_details: { server_name: call.mcp.server, tool_name: call.mcp.tool } };
  return generic([reason.text, call.summary].filter(Boolean).join('\n'));
}

/** `texts` are the text parts beside it: the answers to questions, or the reason for a refusal. */
export function answerOf(
  { optionId, newContent }: Confirmation,
  request: ApprovalRequest,
  texts: readonly string[],
): ApprovalAnswer {
  const offered: string[] = optionsOf(request).map(({ id }) => id);
  if (!offered.includes(optionId))
    throw new RequestMalformedError(`There is no option ${quoted(optionId)}. Choose from ${offered.join(', ')}.`);
  if (optionId === 'cancel')
    return { allow: false, reason: texts.length > 0 ? `the user declined, saying: ${texts.join('\n')}` : undefined };
  const { call, display, choices } = request;
  const answer = choices.find(({ id }) => id === optionId)?.answer ?? { allow: true };
  if (newContent !== undefined) {
    if (display?.kind !== 'diff')
      throw new RequestMalformedError(`A call of ${call.name} cannot be edited. Leave file_details out.`);
    return { ...answer, allow: true, content: withLineEndsOf(display.before ?? '', newContent) };
  }
  if (display?.kind !== 'questions') return answer;
  if (texts.length === display.questions.length) return { allow: true, answers: texts };
  throw new RequestMalformedError(`Add one text part for each question, ${display.questions.length} in all.`);
}
