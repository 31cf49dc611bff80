import { type Command, parse, type Redirection, type SyntaxNode, type Word, type WordPart } from 'unbash';

/** One command of a shell line, with every word known before it runs. */
export interface PlainCommand {
  readonly words: readonly string[];
  /** Files that it takes as input through `<`. */
  readonly inputs: readonly string[];
}

function isLiteralPart(part: WordPart): boolean {
  if (part.type === 'DoubleQuoted') return part.parts.every(isLiteralPart);
  return part.type === 'Literal' || part.type === 'SingleQuoted';
}

/** A word's value, unless the shell would expand something in it. */
function literalValue(word: Word | undefined): string | undefined {
  if (word === undefined || /(^|[=:])~/.test(word.text)) return undefined;
  return (word.parts ?? []).every(isLiteralPart) ? word.value : undefined;
}

/** The files that a redirect reads, or `undefined` if it may write one. */
function redirectInputs(redirect: Redirection): string[] | undefined {
  if (redirect.type !== 'Redirect' || redirect.descriptor?.type === 'FileDescriptorVariable') return undefined;
  const target = literalValue(redirect.target);
  if (target === undefined) return undefined;
  if (target === '/dev/null' || (redirect.operator === '>&' && /^[12]$/.test(target))) return [];
  return redirect.operator === '<' ? [target] : undefined;
}

function allDefined<T>(values: (T | undefined)[]): T[] | undefined {
  return values.includes(undefined) ? undefined : (values as T[]);
}

function plainCommand(command: Command): PlainCommand | undefined {
  if (command.prefix.some((item) => item.type === 'Assignment')) return undefined;
  const args = command.args.map((arg) => (arg.type === 'Word' ? arg : undefined));
  const words = allDefined([command.name, ...args].map(literalValue));
  const inputs = allDefined(command.redirects.map(redirectInputs));
  return words && inputs && { words, inputs: inputs.flat() };
}

function collect(node: SyntaxNode): PlainCommand[] | undefined {
  switch (node.type) {
    case 'Script':
    case 'AndOr':
    case 'Pipeline':
      return allDefined(node.commands.map(collect))?.flat();
    case 'Statement':
      return node.background ? undefined : collect(node.command);
    case 'Command':
      return allDefined([plainCommand(node)]);
    default:
      return undefined;
  }
}

/**
 * The commands of a line made only of literal words, pipes, `&&`, `||` and `;`.
 * Anything more (an expansion, a loop, a redirect that writes) gives `undefined`.
 */
export function plainCommands(line: string): PlainCommand[] | undefined {
  const script = parse(line);
  return script.errors?.length ? undefined : collect(script);
}
