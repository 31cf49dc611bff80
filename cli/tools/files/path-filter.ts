import picomatch from 'picomatch';
import type { Located } from './locate.ts';

/**
 * Tests a path that ripgrep printed against a glob, taken from `place` or from the workspace. One without a slash
 * matches at any depth. ripgrep's own --glob is not used for this, because it overrides the ignore files.
 */
export function pathFilter(glob: string, place: Located, root: string): (path: string) => boolean {
  const slashed = (path: string): string => (process.platform === 'win32' ? path.replaceAll('\\', '/') : path);
  const matches = picomatch(glob.replace(/^\.\//, ''), { dot: true, basename: !glob.includes('/') });
  const prefix = `${slashed(place.shown)}/`;
  const forms = (path: string): string[] => [
    path,
    `${slashed(root)}/${path}`,
    path.startsWith(prefix) ? path.slice(prefix.length) : path,
  ];
  return glob.startsWith('!')
    ? (path) => forms(path).every((form) => matches(form))
    : (path) => forms(path).some((form) => matches(form));
}
