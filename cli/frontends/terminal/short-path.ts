import { homedir } from 'node:os';
import { join, relative } from 'node:path';
import { visibleWidth } from '@earendil-works/pi-tui';
import { isInside } from '../../base/files/paths.ts';

/** With `~` for the home folder. */
export function shortPath(path: string): string {
  return isInside(homedir(), path) ? join('~', relative(homedir(), path)) : path;
}

/** The end of a path says more than its start. */
export function keepEnd(text: string, width: number): string {
  if (visibleWidth(text) <= width) return text;
  const characters = [...text].slice(-width);
  while (characters.length > 0 && visibleWidth(characters.join('')) >= width) characters.shift();
  return `…${characters.join('')}`;
}

/** A rule with an absolute path, as one would write it in the project at `root`. */
export function shortRule(rule: string, root: string): string {
  const [, tool, path] = /^(\w+)\(\/(\/.*)\)$/s.exec(rule) ?? [];
  if (path === undefined) return rule;
  if (path.startsWith(`${root}/`)) return `${tool}(.${path.slice(root.length)})`;
  return path.startsWith(`${homedir()}/`) ? `${tool}(~${path.slice(homedir().length)})` : rule;
}
