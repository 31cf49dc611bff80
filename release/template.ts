import { UserError } from '../cli/base/errors.ts';
import type { Target } from '../cli/setup/targets.ts';

export const TEMPLATE_FILE = 'SHA256SUMS.template';

const kindOf = (target: Target): string => (target.platform === 'win32' ? 'windows' : 'unix');

/** The sorted names that the template asks of a release with these targets. */
export function expandTemplate(template: string, stem: string, targets: readonly Target[]): string[] {
  const names = template.split('\n').flatMap((line, index) => {
    const [pattern, kind, ...rest] = line.replace(/#.*/, '').trim().split(/\s+/);
    if (!pattern) return [];
    if (rest.length > 0 || !['unix', 'windows', undefined].includes(kind)) {
      throw new UserError(
        `Line ${index + 1} of ${TEMPLATE_FILE} must be a name, and then "unix", "windows" or nothing.`,
      );
    }
    return targets
      .filter((target) => kind === undefined || kind === kindOf(target))
      .map(({ name, extension }) =>
        pattern.replaceAll('{stem}', stem).replaceAll('{target}', name).replaceAll('{extension}', extension),
      );
  });
  return [...new Set(names)].sort();
}

export function checkAgainstTemplate(built: readonly string[], expected: readonly string[]): void {
  const faults = [
    ...expected.filter((name) => !built.includes(name)).map((name) => `${name} is missing`),
    ...built.filter((name) => !expected.includes(name)).map((name) => `${name} is extra`),
  ];
  if (faults.length === 0) return;
  throw new UserError(
    `The release does not match ${TEMPLATE_FILE}: ${faults.join(', ')}. Correct the template or the build.`,
  );
}
