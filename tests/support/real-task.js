import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { PROJECT_ROOT, readText, scratchFolder } from './files.js';
import { call } from './scripted-model.js';

const PACKAGE = join(PROJECT_ROOT, 'node_modules', 'semver');
const FILE = 'functions/gte.js';

/**
 * A copy of the real `semver` package with one bug put in, and the steps with which a scripted model repairs it.
 * `node` is how the check's command line names a Node.
 */
export function realTask(node = 'node') {
  const project = scratchFolder({ 'check.js': "console.log('gte says', require('./').gte('1.0.0', '1.0.0'));\n" });
  cpSync(PACKAGE, project, { recursive: true });
  writeFileSync(join(project, FILE), readText(PACKAGE, FILE).replace('>= 0', '> 0'));
  const check = call('run_shell_command', { command: `${node} check.js` });
  const steps = [
    check,
    [call('grep_search', { pattern: 'const gte = \\(' }), call('read_file', { file_path: FILE })],
    call('edit', { file_path: FILE, old_string: '> 0', new_string: '>= 0' }),
    check,
    'Repaired gte.',
  ];
  const expectRepaired = ([before, found, read, , after]) => {
    expect(before).toContain('gte says false');
    expect(found).toMatch(/^functions\/gte\.js:\d+:const gte/);
    expect(read).toContain('module.exports = gte');
    expect(after).toContain('gte says true');
    expect(readText(project, FILE)).toBe(readText(PACKAGE, FILE));
  };
  return { project, steps, expectRepaired };
}
