import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { bundleFolder } from '../base/paths.ts';
import type { Skill } from './items.ts';

/** A table, so that start-up parses no file. The descriptions are in every first request, so each is one line. */
const TABLE = [
  {
    name: 'review',
    description: 'Review local changes, a file or a pull request',
    argumentHint: '[number | URL | file] [--comment]',
  },
  {
    name: 'qc-helper',
    description: 'Answer questions about this agent, or change its settings, from its manual',
    argumentHint: '<question>',
  },
];

const SKILLS_FOLDER = join(bundleFolder(), 'skills');

/** Empty beside the one-file `cli.js`, which has no folder of skills. */
export const BUNDLED_SKILLS: Skill[] = TABLE.map(
  (skill): Skill => ({ ...skill, level: 'bundled', folder: join(SKILLS_FOLDER, skill.name) }),
).filter(({ folder }) => existsSync(join(folder, 'SKILL.md')));
