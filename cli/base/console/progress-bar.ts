import { plainText } from '../text/terminal.ts';

const BAR_WIDTH = 24;
const REDRAW_MS = 100;
const CLEAR_LINE = '\r\x1b[K';

export interface ProgressBar {
  update(done: number, total: number | undefined): void;
  clear(): void;
}

export function formatBytes(bytes: number): string {
  return bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

function describeProgress(done: number, total: number | undefined): string {
  if (!total) return formatBytes(done);
  const share = Math.min(done / total, 1);
  const bar = '#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '-');
  return `[${bar}] ${Math.floor(share * 100)}% of ${formatBytes(total)}`;
}

/** One line on stderr that redraws itself. Anywhere but on a terminal it prints nothing. */
export function progressBar(label: string): ProgressBar {
  const { stderr } = process;
  let drawnAt = 0;
  return {
    update(done, total) {
      if (!stderr.isTTY || process.env.TERM === 'dumb' || (done !== total && Date.now() - drawnAt < REDRAW_MS)) return;
      drawnAt = Date.now();
      const line = `${describeProgress(done, total)} ${plainText(label)}`;
      stderr.write(CLEAR_LINE + line.slice(0, (stderr.columns || 80) - 1));
    },
    clear() {
      if (drawnAt > 0) stderr.write(CLEAR_LINE);
    },
  };
}
