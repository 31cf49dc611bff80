const FENCE = /^[ \t>]*(?:(?:[-*+]|\d+[.)])[ \t]+)?(`{3,}|~{3,})(.*)$/s;

/** Follows Markdown as it streams, to tell whether the next character falls in a code fence or inline code. */
export class CodeSpans {
  private fence = '';
  private line = '';

  get isInCode(): boolean {
    if (this.fence !== '' || this.line.trimStart().startsWith('~~~')) return true;
    const runs: string[] = this.line.match(/`+/g) ?? [];
    return runs.reduce((open, run) => (open === '' ? run : open === run ? '' : open), '') !== '';
  }

  pass(text: string): void {
    const [first, ...rest] = text.split('\n');
    this.line += first;
    for (const line of rest) {
      this.endLine();
      this.line = line;
    }
  }

  private endLine(): void {
    const [, marks, after = ''] = FENCE.exec(this.line) ?? [];
    if (marks === undefined) return;
    if (this.fence === '') this.fence = after.includes('`') ? '' : marks;
    else if (marks.startsWith(this.fence) && after.trim() === '') this.fence = '';
  }
}
