import { readFile } from 'node:fs/promises';
import type { Plugin } from 'esbuild';

const EAGER = String.raw`/^\p{RGI_Emoji}$/v`;
const LAZY = String.raw`{ test(text) { return (this.pattern ??= new RegExp('^\\p{RGI_Emoji}$', 'v')).test(text); } }`;

/** pi-tui builds a pattern of every emoji as it loads, which takes about 25 ms. This builds it for the first emoji. */
export const LAZY_EMOJI_PATTERN: Plugin = {
  name: 'lazy-emoji-pattern',
  setup(bundler) {
    bundler.onLoad({ filter: /pi-tui.dist.utils\.js$/ }, async ({ path }) => {
      const source = await readFile(path, 'utf8');
      if (!source.includes(EAGER)) throw new Error('pi-tui no longer has that pattern. Remove this plugin.');
      return { contents: source.replace(EAGER, () => LAZY) };
    });
  },
};
