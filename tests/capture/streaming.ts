import { writeFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { printWarning } from '../../cli/base/text/terminal.ts';
import type { Streaming } from './scenario.ts';
import type { TerminalPage } from './terminal-page.ts';

const MOST_UNCHANGED = 3;
const LAST_FRAME_CENTISECONDS = 200;

async function writeGif(path: string, frames: readonly Buffer[], intervalMs: number): Promise<void> {
  const { failed, code, stderr } = await execa(
    'ffmpeg',
    [
      ...['-y', '-loglevel', 'error', '-f', 'image2pipe', '-framerate', String(1000 / intervalMs), '-i', '-'],
      ...['-filter_complex', 'split[a][b];[a]palettegen[p];[b][p]paletteuse=dither=none'],
      ...['-final_delay', String(LAST_FRAME_CENTISECONDS), path],
    ],
    { input: Buffer.concat(frames), reject: false },
  );
  if (code === 'ENOENT') printWarning('No GIF was made, because ffmpeg is not installed. The frames are saved.');
  else if (failed) printWarning(`No GIF was made, because ffmpeg failed: ${stderr}`);
}

/** Saves each frame that differs from the one before, as `<stem>-01.png` and so on, and all as `<stem>.gif`. */
export async function captureStream(
  page: TerminalPage,
  { delayMs, intervalMs, count, gif }: Streaming,
  stem: string,
): Promise<void> {
  const frames: Buffer[] = [];
  await sleep(delayMs);
  for (let taken = 0, unchanged = 0; taken < count && unchanged < MOST_UNCHANGED; taken++) {
    const [frame] = await Promise.all([page.picture(), sleep(intervalMs)]);
    unchanged = frames.at(-1)?.equals(frame) ? unchanged + 1 : 0;
    if (unchanged > 0) continue;
    frames.push(frame);
    await writeFile(`${stem}-${String(frames.length).padStart(2, '0')}.png`, frame);
  }
  if (gif) await writeGif(`${stem}.gif`, frames, intervalMs);
}
