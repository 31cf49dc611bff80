import { homedir } from 'node:os';
import { parse, relative, resolve, sep } from 'node:path';
import picomatch from 'picomatch';
import { isInside, realLocation } from '../base/files/paths.ts';
import type { Purpose } from './access.ts';

const GLOB_SYNTAX = /[*?[{]/;

export interface PathPattern {
  /** The part before the first wildcard: as written, and with links followed. */
  readonly bases: readonly string[];
  /** It covers all that is below its base. */
  readonly isWhole: boolean;
  readonly matches: (path: string) => boolean;
}

function anchorOf(pattern: string, root: string): [folder: string, rest: string] {
  if (pattern.startsWith('//')) {
    const rest = pattern.slice(2);
    return /^[a-z]:\//i.test(rest) ? [rest.slice(0, 3), rest.slice(3)] : [parse(root).root, rest];
  }
  return /^~(\/|$)/.test(pattern) ? [homedir(), pattern.slice(1)] : [root, pattern];
}

export async function compilePathPattern(specifier: string, root: string, purpose: Purpose): Promise<PathPattern> {
  const [anchor, rest] = anchorOf(specifier.replaceAll(sep, '/'), root);
  const segments = rest.split('/').filter(Boolean);
  const firstGlob = segments.findIndex((segment) => GLOB_SYNTAX.test(segment));
  const written = resolve(anchor, ...(firstGlob < 0 ? segments : segments.slice(0, firstGlob)));
  // A link that a project holds must not stretch an allow rule to wherever it points.
  const followsLinks = purpose === 'restrict' || anchor !== root;
  const bases = [...new Set([written, followsLinks ? await realLocation(written).catch(() => written) : written])];

  const ignoresCase = purpose === 'restrict' && process.platform !== 'linux';
  const folded = (text: string): string => (ignoresCase ? text.toLowerCase() : text);
  // Parentheses are common in folder names, and would be read as a group.
  const glob = firstGlob < 0 ? '**' : folded(segments.slice(firstGlob).join('/')).replace(/[()|]/g, '\\$&');
  const globs = purpose === 'restrict' ? [glob, `${glob}/**`] : [glob];
  // The `s` flag, because a file's name may hold a line break.
  const fits = glob === '**' ? () => true : picomatch(globs, { dot: true, nonegate: true, flags: 's' });
  const isBelow = (base: string, path: string): boolean =>
    isInside(base, path) && fits(relative(base, path).replaceAll(sep, '/'));
  return {
    bases,
    isWhole: glob === '**' || (purpose === 'restrict' && glob === '*'),
    matches: (path) => bases.some((base) => isBelow(folded(base), folded(path))),
  };
}
