import { join } from 'node:path';
import { ownCommandLine } from '../host/programs.ts';
import { readItemText, splitFrontMatter } from './files/item-text.ts';
import type { Skill } from './items.ts';

/** A skill's instructions as they are on disk now, without the front matter. */
export async function readSkillBody({ folder }: Pick<Skill, 'folder'>): Promise<string> {
  const path = join(folder, 'SKILL.md');
  return splitFrontMatter(await readItemText(path), path).body;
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
