import { homedir } from 'node:os';
import { join, relative } from 'node:path';
import { isInside } from '../../base/paths.ts';

/** With `~` for the home folder. */
export function shortPath(path: string): string {
  return isInside(homedir(), path) ? join('~', relative(homedir(), path)) : path;
}

/** A rule with an absolute path, as one would write it in the project at `root`. */
export function shortRule(rule: string, root: string): string {
  const [, tool, path] = /^(\w+)\(\/(\/.*)\)$/s.exec(rule) ?? [];
  if (path === undefined) return rule;
  if (path.startsWith(`${root}/`)) return `${tool}(.${path.slice(root.length)})`;
  return path.startsWith(`${homedir()}/`) ? `${tool}(~${path.slice(homedir().length)})` : rule;
}
