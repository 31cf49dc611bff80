import { UserError } from '../base/errors.ts';
import { ARGUMENTS_MARKER, parseTemplate } from './command-template.ts';
import type { CustomCommand } from './items.ts';
import { withShellArguments } from './shell-arguments.ts';

interface Expanders {
  readPath(path: string): Promise<string>;
  runShell(line: string): Promise<string>;
}

/** A custom command's prompt. Only the template is scanned: arguments, files and output stay text. */
export async function expandCommand(
  { template, path }: Pick<CustomCommand, 'template' | 'path'>,
  args: string,
  expanders: Expanders,
): Promise<string> {
  const parts = parseTemplate(template, (_, problem) => new UserError(`${path}: ${problem}`));
  const texts = parts.map(({ kind, text }) =>
    kind === 'shell' ? withShellArguments(text, args) : text.replaceAll(ARGUMENTS_MARKER, () => args),
  );
  const expandAll = async (kind: string, expand: (text: string) => Promise<string>): Promise<void> => {
    for (const [index, text] of texts.entries()) {
      if (parts[index]?.kind === kind && text !== '') texts[index] = await expand(text);
    }
  };
  await expandAll('path', (text) => expanders.readPath(text));
  await expandAll('shell', (text) => expanders.runShell(text));
  const prompt = texts.join('');
  return args === '' || template.includes(ARGUMENTS_MARKER) ? prompt : `${prompt}\n\n${args}`;
}
