// The package's main file loads its parts through a `require` that the bundler cannot follow.
import * as jsonc from 'jsonc-parser/lib/esm/main.js';
import { UserError } from '../base/errors.ts';

/** Parses JSON with comments and trailing commas. Text that holds no value is an empty object. */
export function parseJsonc(text: string, path: string): unknown {
  const errors: jsonc.ParseError[] = [];
  const tree = jsonc.parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  const [first] = errors;
  if (first === undefined) return tree === undefined ? {} : jsonc.getNodeValue(tree);
  const lines = text.slice(0, first.offset).split(/\r\n?|\n/);
  const place = `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
  const problem = jsonc.printParseErrorCode(first.error).replace(/\B[A-Z]/g, ' $&');
  throw new UserError(`${path} is not valid JSON at ${place}: ${problem.toLowerCase()}. Correct it, or move it away.`);
}
