import { UserError } from '../cli/base/errors.ts';
import type { Target } from '../cli/setup/targets.ts';

export const TEMPLATE_FILE = 'SHA256SUMS.template';

/** The words that may follow a name. A line counts for a target when all of its words hold. */
const CONDITIONS = new Map<string, (target: Target, withPackages: boolean) => boolean>([
  ['unix', ({ platform }) => platform !== 'win32'],
  ['windows', ({ platform }) => platform === 'win32'],
  ['linux', ({ platform }) => platform === 'linux'],
  ['portable', ({ isPortable }) => isPortable === true],
  ['not-portable', ({ isPortable }) => isPortable !== true],
  ['packages', (_, withPackages) => withPackages],
]);

/** The sorted names that the template asks of a release with these targets. */
export function expandTemplate(
  template: string,
  stem: string,
  targets: readonly Target[],
  withPackages = false,
): string[] {
  const names = template.split('\n').flatMap((line, index) => {
    const [pattern, ...words] = line.replace(/#.*/, '').trim().split(/\s+/);
    if (!pattern) return [];
    if (!words.every((word) => CONDITIONS.has(word))) {
      throw new UserError(
        `Line ${index + 1} of ${TEMPLATE_FILE} must be a name, and then any of: ${[...CONDITIONS.keys()].join(', ')}.`,
      );
    }
    return targets
      .filter((target) => words.every((word) => CONDITIONS.get(word)?.(target, withPackages)))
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
