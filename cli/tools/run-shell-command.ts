import { statSync } from 'node:fs';
import * as z from 'zod/mini';
import { UserError, unlessMissing } from '../base/errors.ts';
import { runToEnd, savedResult, startInBackground } from '../host/runner/shell-command.ts';
import { locateExisting } from './files/locate.ts';
import { defineTool, integerFrom, optional, requiredText, type ToolOutput } from './tool.ts';

const DEFAULT_TIMEOUT_MS = 120_000;
const MAX_TIMEOUT_MS = 3_600_000;

export const runShellCommandTool = defineTool({
  name: 'run_shell_command',
  appearance: { kind: 'execute', label: 'Shell', heading: '', subject: 'command' },
  description:
    'Run a command in a new shell, without stdin or a terminal. Returns its output and exit code. cd and variables do not carry over.',
  input: z.object({
    command: requiredText(),
    is_background: optional(z.boolean(), 'For servers and watchers: return at once and log to a file'),
    timeout: optional(integerFrom(1), `Milliseconds; default ${DEFAULT_TIMEOUT_MS}`),
    description: optional(z.string(), 'A few words for the user'),
    directory: optional(z.string(), 'Folder to run in'),
  }),
  restore: (_, text) => savedResult(text),
  async prepare({ command, is_background, timeout = DEFAULT_TIMEOUT_MS, directory = '.' }, context) {
    const place = await locateExisting(context.root, directory);
    const run = async (): Promise<string | ToolOutput> => {
      if (!unlessMissing(() => statSync(place.path))?.isDirectory()) {
        throw new UserError(`${place.shown} is not a folder. Correct the directory argument.`);
      }
      if (is_background) return startInBackground(command, place.path, context.runner);
      return runToEnd(command, place.path, Math.min(timeout, MAX_TIMEOUT_MS), context);
    };
    return { access: { kind: 'execute', command, directory: place.path }, summary: command, run };
  },
});
