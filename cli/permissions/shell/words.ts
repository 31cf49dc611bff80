import type { Word, WordPart } from 'unbash';

export interface ShellWord {
  /** As written. */
  readonly text: string;
  /** Without quotes. Expansions stay as written. */
  readonly value: string;
  /** The shell will pass on exactly `value`. */
  readonly isLiteral: boolean;
}

function isLiteralPart(part: WordPart): boolean {
  if (part.type === 'DoubleQuoted') return part.parts.every(isLiteralPart);
  return part.type === 'Literal' || part.type === 'SingleQuoted';
}

export function shellWord({ text, value, parts = [] }: Pick<Word, 'text' | 'value' | 'parts'>): ShellWord {
  return { text, value, isLiteral: !/(^|[=:])~/.test(text) && parts.every(isLiteralPart) };
}

/** `rm` for `/bin/rm` and `RM.EXE`. */
export function programName(word: ShellWord | undefined): string {
  const name = word?.value.split('/').at(-1) ?? '';
  return name.toLowerCase().replace(/\.exe$/, '');
}
