import * as z from 'zod/mini';
import { oneLine } from '../base/text/terminal.ts';
import { defineTool, described, requiredText } from './tool.ts';

export const exitPlanModeTool = defineTool({
  name: 'exit_plan_mode',
  appearance: { kind: 'plan', label: 'Plan' },
  description: 'In plan mode only: show your finished plan, and ask the user to let you carry it out.',
  input: z.object({ plan: described(requiredText(), 'In Markdown') }),
  async prepare({ plan }) {
    return {
      access: { kind: 'question' },
      summary: oneLine(plan, 80),
      preview: async () => ({ kind: 'plan', plan }),
      run: async ({ mode }) =>
        mode === 'plan'
          ? 'The user wants to go on planning. Change nothing yet.'
          : 'The user approved the plan. Carry it out.',
    };
  },
});
