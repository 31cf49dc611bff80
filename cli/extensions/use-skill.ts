import { shellQuote } from '../base/shell-quote.ts';
import type { Skill } from './items.ts';
import { readSkillBody } from './skill-body.ts';

/** A command line that starts this very build, whatever is on PATH. */
function ownCommandLine(): string {
  const quote = process.platform === 'win32' ? (word: string): string => `"${word}"` : shellQuote;
  return [process.execPath, process.argv[1] ?? ''].map(quote).join(' ');
}

/** A skill as the model gets it. */
export async function skillInstructions(skill: Skill, args: string, model: string): Promise<string> {
  const body = (await readSkillBody(skill)).replace(/\{\{(model|qwen)\}\}/g, (_, name) =>
    name === 'model' ? model : ownCommandLine(),
  );
  return [
    `Follow the skill "${skill.name}". Relative paths in it start from ${skill.folder}`,
    body,
    args && `Arguments: ${args}`,
  ]
    .filter(Boolean)
    .join('\n\n');
}
