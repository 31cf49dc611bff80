// Changes to libraries, made while bundling, that save time at every start and alter nothing else.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Plugin } from 'esbuild';
import { PROJECT_ROOT } from './project.ts';

interface Patch {
  readonly files: RegExp;
  readonly from: string;
  readonly to: string;
}

const GRAPHEMES = join(PROJECT_ROOT, 'cli/frontends/terminal/graphemes.ts');

/** As it loads, pi-tui builds a pattern of every emoji and a segmenter, at about 20 ms each. This waits for their use. */
const PATCHES: readonly Patch[] = [
  {
    files: /pi-tui.dist.utils\.js$/,
    from: String.raw`/^\p{RGI_Emoji}$/v`,
    to: String.raw`{ test(text) { return (this.pattern ??= new RegExp('^\\p{RGI_Emoji}$', 'v')).test(text); } }`,
  },
  {
    files: /pi-tui.dist.utils\.js$/,
    from: 'const segmenter = new Intl.Segmenter(undefined, { granularity: "grapheme" });',
    to: `import { graphemesOf } from ${JSON.stringify(GRAPHEMES)}; const segmenter = { segment: graphemesOf };`,
  },
];

export const QUICKER_LIBRARIES: Plugin = {
  name: 'quicker-libraries',
  setup(bundler) {
    bundler.onLoad({ filter: new RegExp(PATCHES.map(({ files }) => files.source).join('|')) }, async ({ path }) => {
      let contents = await readFile(path, 'utf8');
      for (const { from, to } of PATCHES.filter(({ files }) => files.test(path))) {
        if (!contents.includes(from)) throw new Error(`${path} no longer has ${from}. Remove or update that patch.`);
        contents = contents.replace(from, () => to);
      }
      return { contents };
    });
  },
};
