import * as z from 'zod/mini';
import { UserError } from '../base/errors.ts';
import { type Located, locateExisting } from './locate.ts';
import { withLineEndsOf } from './replace-text.ts';
import { loadTextFile, markSeen, saveTextFile, stampOf } from './text-file.ts';
import { defineTool, requiredText, type Workspace } from './tool.ts';

async function writeWhole(file: Located, content: string, workspace: Workspace): Promise<string> {
  const before = await loadTextFile(file);
  const seen = workspace.seenFiles.get(file.path);
  if (before !== undefined && seen !== undefined && seen !== stampOf(before.info)) {
    throw new UserError(`${file.shown} has changed since you read it. Read it again before replacing it.`);
  }
  await saveTextFile(file, before === undefined ? content : withLineEndsOf(before.text, content), before);
  await markSeen(file, workspace);
  return `${file.note}${before === undefined ? 'Created' : 'Replaced'} ${file.shown}.`;
}

export const writeFileTool = defineTool({
  name: 'write_file',
  description: 'Create a file, with its folders, or replace all of one. To change part of a file, use edit.',
  input: z.object({ file_path: requiredText(), content: z.string() }),
  async prepare({ file_path, content }, context) {
    const file = await locateExisting(context.root, file_path);
    return {
      access: { kind: 'edit', path: file.path },
      summary: file.shown,
      run: () => writeWhole(file, content, context),
    };
  },
});
