const TAB_WIDTHS = [4, 2, 8, 3];

/** How the model's indentation maps to the file's. */
export interface Indentation {
  readonly tabWidth: number;
  /** Columns to add to each line. */
  readonly shift: number;
}

export const indentOf = (line: string): string => /^[ \t]*/.exec(line)?.[0] ?? '';

export const isBlank = (line: string): boolean => indentOf(line).length === line.length;

const columnsOf = (line: string, tabWidth: number): number =>
  indentOf(line).replaceAll('\t', ' '.repeat(tabWidth)).length;

const commonDivisor = (a: number, b: number): number => (b === 0 ? a : commonDivisor(b, a % b));

/** The columns by which the model's own lines step in and out. */
function stepOf(lines: readonly string[]): number {
  const [first = 0, ...rest] = lines.filter((line) => !isBlank(line)).map((line) => indentOf(line).length);
  return rest.reduce((step, columns) => commonDivisor(step, Math.abs(columns - first)), 0);
}

/**
 * The mapping that takes each sent line to its found line. There is none if they nest differently, which in some
 * languages makes them another program.
 */
export function fitIndentation(
  pairs: readonly (readonly [sent: string, found: string])[],
  newLines: readonly string[],
): Indentation | undefined {
  const fits = TAB_WIDTHS.flatMap((tabWidth) => {
    const shifts = new Set(pairs.map(([sent, found]) => columnsOf(found, tabWidth) - columnsOf(sent, tabWidth)));
    return shifts.size > 1 ? [] : [{ tabWidth, shift: [...shifts][0] ?? 0 }];
  });
  const step = stepOf([...pairs.map(([sent]) => sent), ...newLines]);
  return fits.find(({ tabWidth }) => tabWidth === step) ?? fits.find(({ shift }) => shift === 0) ?? fits[0];
}

export function reindent(line: string, { tabWidth, shift }: Indentation, usesTabs: boolean): string {
  const columns = Math.max(0, columnsOf(line, tabWidth) + shift);
  const tabs = usesTabs ? Math.floor(columns / tabWidth) : 0;
  return '\t'.repeat(tabs) + ' '.repeat(columns - tabs * tabWidth) + line.slice(indentOf(line).length);
}
