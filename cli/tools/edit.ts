import * as z from 'zod/mini';
import { UserError } from '../base/errors.ts';
import { type Located, locateExisting } from './locate.ts';
import { listLines, replaceText } from './replace-text.ts';
import { loadTextFile, markSeen, missingFile, saveTextFile, stampOf } from './text-file.ts';
import { defineTool, described, optional, requiredText, type Workspace } from './tool.ts';

const input = z.object({
  file_path: requiredText(),
  old_string: described(z.string(), 'The exact text, with enough context to match one place'),
  new_string: z.string(),
  replace_all: optional(z.boolean(), 'Replace every match'),
});

async function applyEdit(file: Located, edit: z.infer<typeof input>, workspace: Workspace): Promise<string> {
  const before = await loadTextFile(file);
  if (edit.old_string === '') {
    if (before?.text) throw new UserError(`old_string is empty, but ${file.shown} is not. Give the text to replace.`);
    await saveTextFile(file, edit.new_string, before);
    await markSeen(file, workspace);
    return `Created ${file.shown}.`;
  }
  if (before === undefined) throw missingFile(file);
  if (edit.old_string === edit.new_string) throw new UserError('old_string and new_string are the same.');
  const { text, lines } = replaceText(before.text, edit.old_string, edit.new_string, edit.replace_all === true);
  await saveTextFile(file, text, before);
  // An edit does not show the model what else changed, so a stale file stays stale for write_file.
  if (workspace.seenFiles.get(file.path) === stampOf(before.info)) await markSeen(file, workspace);
  return `${file.note}Edited ${file.shown} at ${listLines(lines)}.`;
}

export const editTool = defineTool({
  name: 'edit',
  description: 'Replace literal text in a file. Read the file first.',
  input,
  async prepare(edit, context) {
    const file = await locateExisting(context.root, edit.file_path);
    return {
      access: { kind: 'edit', path: file.path },
      summary: file.shown,
      run: () => applyEdit(file, edit, context),
    };
  },
});
