import * as z from 'zod/mini';
import { isObject } from '../base/json.ts';
import { oneLine } from '../base/text/terminal.ts';
import { defineTool, optional, type PermissionGrant, requiredText } from './tool.ts';

const question = z.object({
  question: requiredText(),
  header: optional(z.string(), 'A label of a word or two'),
  options: z.array(z.object({ label: requiredText(), description: z.optional(z.string()) })),
  multiSelect: z.optional(z.boolean()),
});

/** SDK programs add their answers to the call's input, keyed by each question's index. */
function answerTo(index: number, { answers, input }: PermissionGrant): string {
  const given = answers ?? input?.answers;
  const answer = Array.isArray(given) || isObject(given) ? Reflect.get(given, index) : undefined;
  return [answer].flat().join(', ') || '(no answer)';
}

export const askUserQuestionTool = defineTool({
  name: 'ask_user_question',
  appearance: { kind: 'question', label: 'Question' },
  description:
    'Ask up to 4 questions, each with 2 to 4 options, when only the user can decide. They may also type their own answer.',
  input: z.object({ questions: z.array(question).check(z.minLength(1)) }),
  async prepare({ questions }) {
    return {
      access: { kind: 'question' },
      summary: oneLine(questions.map((each) => each.question).join(' '), 80),
      preview: async () => ({ kind: 'questions', questions }),
      run: async (grant) =>
        questions.map((each, index) => `${each.question}\nAnswer: ${answerTo(index, grant)}`).join('\n\n'),
    };
  },
});
