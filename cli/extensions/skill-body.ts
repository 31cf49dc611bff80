import { join } from 'node:path';
import { readItemText, splitFrontMatter } from './files/item-text.ts';
import type { Skill } from './items.ts';

/** A skill's instructions as they are on disk now, without the front matter. */
export async function readSkillBody({ folder }: Pick<Skill, 'folder'>): Promise<string> {
  const path = join(folder, 'SKILL.md');
  return splitFrontMatter(await readItemText(path), path).body;
}
