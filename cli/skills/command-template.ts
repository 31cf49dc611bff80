export const ARGUMENTS_MARKER = '{{args}}';

interface TemplatePart {
  readonly kind: 'text' | 'path' | 'shell';
  readonly text: string;
}

/** The offset of the brace that closes one opened just before `start`. */
function closingBrace(template: string, start: number): number | undefined {
  let depth = 1;
  for (let offset = start; offset < template.length; offset++) {
    depth += Number(template[offset] === '{') - Number(template[offset] === '}');
    if (depth === 0) return offset;
  }
  return undefined;
}

/** Splits a custom command's prompt at each `@{path}` and `!{command}`. Neither is looked for inside the other. */
export function parseTemplate(template: string, fail: (offset: number, problem: string) => Error): TemplatePart[] {
  const parts: TemplatePart[] = [];
  // In `@{{args}}` and `Go!{{args}}` the braces are the marker's own.
  const opening = /[@!]\{(?!\{args\}\})/g;
  let done = 0;
  for (let match = opening.exec(template); match !== null; match = opening.exec(template)) {
    const end = closingBrace(template, opening.lastIndex);
    if (end === undefined) throw fail(match.index, `${match[0]} is never closed. Balance its braces.`);
    parts.push(
      { kind: 'text', text: template.slice(done, match.index) },
      { kind: match[0] === '@{' ? 'path' : 'shell', text: template.slice(opening.lastIndex, end).trim() },
    );
    done = end + 1;
    opening.lastIndex = done;
  }
  return [...parts, { kind: 'text', text: template.slice(done) }];
}
