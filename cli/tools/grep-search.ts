import * as z from 'zod/mini';
import { CappedLines } from '../base/text/output-limits.ts';
import { locateExisting } from './files/locate.ts';
import { ripgrep } from './files/search.ts';
import { defineTool, described, integerFrom, optional, requiredText } from './tool.ts';

const DEFAULT_MATCHES = 200;
const OUTPUT_FORMAT = ['--line-number', '--with-filename', '--null', '--max-columns=500', '--max-columns-preview'];

export const grepSearchTool = defineTool({
  name: 'grep_search',
  appearance: { kind: 'search', label: 'Search', subject: 'pattern' },
  description: 'Search file contents, skipping ignored files. Returns path:line:text.',
  onlyReads: true,
  input: z.object({
    pattern: described(requiredText(), 'ripgrep regex; case matters only if it has capitals'),
    path: optional(z.string(), 'File or folder to search'),
    glob: optional(z.string(), 'Only these files, like *.{ts,js}'),
    limit: optional(integerFrom(1), 'Most matches to return'),
  }),
  async prepare({ pattern, path = '.', glob, limit = DEFAULT_MATCHES }, context) {
    const place = await locateExisting(context.root, path);
    const run = async (): Promise<string> => {
      const matches = new CappedLines(limit);
      const args = [...OUTPUT_FORMAT, '--smart-case', '--crlf', '--regexp', pattern];
      await ripgrep(args, place, context, (line) => matches.add(line.replace('\0', ':')), glob);
      return place.note + (matches.text('There are more. Narrow the pattern, path or glob.') || 'No matches.');
    };
    return { access: { kind: 'read', path: place.path }, summary: `${pattern} in ${place.shown}`, run };
  },
});
