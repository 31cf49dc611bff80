import { BUILT_IN_NAMES } from '../../cli/commands/table.ts';
import { loadCatalog } from '../../cli/skills/catalog.ts';
import { machine } from '../settings/machine.js';

export const IN_PROJECT = 'work/project/.qwen';
export const IN_HOME = 'home/.qwen';
export const IN_OPS = 'home/.qwen/extensions/ops';

export const item = (name, description = `About ${name}`, more = '') =>
  `---\nname: ${name}\ndescription: ${description}\n${more}---\n\nThe body of ${name}.\n`;

/** An extension with one of everything, below `folder`. */
export const opsFiles = (folder, manifest = {}) => ({
  [`${folder}/qwen-extension.json`]: { name: 'ops', version: '1.0.0', ...manifest },
  [`${folder}/QWEN.md`]: 'Ops notes.',
  [`${folder}/commands/ship.md`]: 'Ship as ops.',
  [`${folder}/skills/triage/SKILL.md`]: item('triage'),
  [`${folder}/agents/pager.md`]: item('pager'),
});

/** A machine whose `catalog` is read in this process, in a trusted project unless `flags` say otherwise. */
export function catalogMachine(files) {
  const made = machine(files);
  const catalog = async ({ flags, ...options } = {}) =>
    loadCatalog(await made.load({ flags: { trust: true, ...flags }, ...options }), BUILT_IN_NAMES);
  return { ...made, catalog };
}

export const named = (items, name) => items.find((each) => each.name === name);
export const ownNames = (items) => items.filter(({ level }) => level !== 'bundled').map(({ name }) => name);
