import type * as acp from '@agentclientprotocol/sdk';
import { messageOf } from '../../base/errors.ts';
import { isObject } from '../../base/json.ts';
import type { ApprovalAnswer, Question } from '../../protocol/content.ts';
import type { EventOf } from '../../protocol/session.ts';
import { type Asker, type Choice, choose } from './asker.ts';
import { acpToolCall, displayContent, literalContent, textContent } from './tool-calls.ts';

// The model's questions: as a form if the client can show one, and otherwise as permission requests.

const UNANSWERED: ApprovalAnswer = { allow: false, reason: 'the user chose none of the answers.' };
const DONE = Symbol('done');

function fieldsOf(
  { question, header, options, multiSelect }: Question,
  index: number,
): [string, acp.ElicitationPropertySchema][] {
  const heading = header ? { title: header, description: question } : { title: question };
  if (options.length === 0) return [[`typed_${index}`, { type: 'string', ...heading }]];
  const listed = options.map(({ label, description }) => ({ const: label, title: label, description }));
  return [
    [
      `chosen_${index}`,
      multiSelect
        ? { type: 'array', ...heading, items: { anyOf: listed } }
        : { type: 'string', ...heading, oneOf: listed },
    ],
    [`typed_${index}`, { type: 'string', title: 'Another answer' }],
  ];
}

async function askInForm(
  { toolCallId }: acp.ToolCall,
  questions: readonly Question[],
  showForm: NonNullable<Asker['showForm']>,
): Promise<ApprovalAnswer> {
  const message = questions.map(({ question }) => question).join('\n');
  const requestedSchema = { type: 'object', properties: Object.fromEntries(questions.flatMap(fieldsOf)) } as const;
  const response = await showForm({ toolCallId, message, requestedSchema });
  const content = response.action === 'accept' && isObject(response.content) ? response.content : {};
  const answers = questions.map((_, index) =>
    [content[`chosen_${index}`], content[`typed_${index}`]].flat().filter(Boolean).join(', '),
  );
  return answers.some(Boolean) ? { allow: true, answers } : UNANSWERED;
}

/** A request takes one option, so several take a request each. What is chosen leaves the list, so the asking ends. */
async function askInRequests(
  call: acp.ToolCall,
  { question, options, multiSelect }: Question,
  asker: Asker,
): Promise<string | undefined> {
  const chosen: string[] = [];
  let left = [...options.entries()];
  do {
    const lines = left.flatMap(([, { label, description }]) => (description ? `- ${label}: ${description}` : []));
    const title = chosen.length > 0 ? `${question} (chosen so far: ${chosen.join(', ')})` : question;
    const choices: Choice<string | typeof DONE | undefined>[] = left.map(([index, { label }]) => [
      `answer_${index}`,
      label,
      'allow_once',
      label,
    ]);
    if (chosen.length > 0) choices.push(['done', 'Done', 'allow_once', DONE]);
    choices.push(['cancel', 'Skip', 'reject_once', undefined]);
    const content = lines.length > 0 ? [textContent(lines.join('\n'))] : [];
    const answer = await choose({ ...call, title, content }, choices, asker);
    if (answer === undefined) return undefined;
    if (answer === DONE) break;
    chosen.push(answer);
    left = left.filter(([, { label }]) => label !== answer);
  } while (multiSelect && left.length > 0);
  return chosen.join(', ');
}

async function askQuestions(call: acp.ToolCall, questions: readonly Question[], asker: Asker): Promise<ApprovalAnswer> {
  if (asker.showForm) return askInForm(call, questions, asker.showForm);
  const answers: string[] = [];
  for (const question of questions) {
    const answer = await askInRequests(call, question, asker);
    if (answer === undefined) return UNANSWERED;
    answers.push(answer);
  }
  return { allow: true, answers };
}

const OPTION_KINDS = {
  proceed_once: 'allow_once',
  proceed_always: 'allow_always',
  proceed_always_user: 'allow_always',
  cancel: 'reject_once',
} as const;

/** Anything but a clear yes is a no. */
export async function askPermission(request: EventOf<'approval_requested'>, asker: Asker): Promise<ApprovalAnswer> {
  const { call, reason, display, choices, parentCallId } = request;
  const described = acpToolCall(call, parentCallId);
  // A title is one short line, so what is being approved is also shown whole.
  const content = [displayContent(display) ?? literalContent(call.summary)];
  const toolCall = {
    ...described,
    status: 'pending' as const,
    content,
    _meta: { ...described._meta, why: reason.text },
  };
  const options = choices.map(({ id, title, answer }): Choice<ApprovalAnswer> => [id, title, OPTION_KINDS[id], answer]);
  try {
    if (display?.kind === 'questions') return await askQuestions(toolCall, display.questions, asker);
    return (await choose(toolCall, options, asker)) ?? { allow: false };
  } catch (error) {
    return { allow: false, reason: `the client could not ask the user (${messageOf(error)}).` };
  }
}
