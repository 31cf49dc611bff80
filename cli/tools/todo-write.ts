import * as z from 'zod/mini';
import { defineTool, requiredText } from './tool.ts';

const todo = z.object({ content: requiredText(), status: z.enum(['pending', 'in_progress', 'completed']) });

export const todoWriteTool = defineTool({
  name: 'todo_write',
  appearance: { kind: 'todo', label: 'To do', heading: 'Update the to-do list' },
  description:
    'Keep a checklist that the user sees, for work of several steps. Send the whole list each time, with one item in_progress.',
  onlyReads: true,
  input: z.object({ todos: z.array(todo) }),
  restore: ({ todos }) => ({
    display: Array.isArray(todos)
      ? { kind: 'todos', todos: todos.flatMap((each) => todo.safeParse(each).data ?? []) }
      : undefined,
  }),
  async prepare({ todos }) {
    const summary = `${todos.filter(({ status }) => status === 'completed').length} of ${todos.length} done`;
    return {
      access: { kind: 'none' },
      summary,
      run: async () => ({ text: `The list is saved: ${summary}.`, display: { kind: 'todos', todos } }),
    };
  },
});
