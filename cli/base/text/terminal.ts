import { stripVTControlCharacters } from 'node:util';

/** Removes escape sequences and control characters, so that outside text cannot drive the terminal. */
export function plainText(text: string): string {
  return stripVTControlCharacters(text).replace(/[^\P{Cc}\n\t]/gu, '');
}

export function printLine(text: string): void {
  process.stdout.write(`${plainText(text)}\n`);
}

export function printProgress(text: string): void {
  process.stderr.write(`${plainText(text)}\n`);
}

export function printWarning(text: string): void {
  printProgress(`Warning: ${text}`);
}

export function printError(text: string): void {
  printProgress(`Error: ${text}`);
}

/** The text on one line of at most `length` characters. */
export function oneLine(text: string, length: number): string {
  const line = text.replace(/\s+/g, ' ').trim();
  return line.length > length ? `${cutText(line, length - 1)}…` : line;
}

/** The first `length` UTF-16 units, without half a surrogate pair at the end. */
export function cutText(text: string, length: number): string {
  return text.slice(0, length).replace(/[\ud800-\udbff]$/, '');
}
