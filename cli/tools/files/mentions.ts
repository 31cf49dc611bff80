import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { messageOf } from '../../base/errors.ts';
import { findMentions } from '../../base/text/mention-syntax.ts';
import type { Image } from '../../protocol/content.ts';
import type { ToolContext } from '../tool.ts';
import { readImage } from './images.ts';
import { type Located, locate } from './locate.ts';
import { DEFAULT_LINES, readLines } from './read-lines.ts';
import { ripgrep } from './search.ts';

const MAX_ATTACHED_BYTES = 100_000;
const MAX_FOLDER_FILES = 200;
const MAX_IMAGES = 10;
const MAX_NAMES_SHOWN = 10;

interface Mention extends Located {
  readonly isFolder: boolean;
}

async function firstExisting(readings: readonly string[], root: string): Promise<Mention | undefined> {
  for (const reading of readings) {
    const place = await locate(root, reading).catch(() => undefined);
    const info = place && (await stat(place.path).catch(() => undefined));
    if (place && info) return { ...place, isFolder: info.isDirectory() };
  }
  return undefined;
}

/** What one prompt carries with it. */
class Attachments {
  readonly blocks: string[] = [];
  readonly images: Image[] = [];
  readonly notices: string[] = [];
  private readonly attached = new Set<string>();
  private room = MAX_ATTACHED_BYTES;

  constructor(private readonly context: ToolContext) {}

  /** Tells both the user and the model. */
  leaveOut(what: string, why: string): void {
    this.notices.push(`Not attached: ${what}: ${why}`);
    this.blocks.push(`[Not attached: ${what}: ${why}]`);
  }

  async addFile(file: Located): Promise<void> {
    const image = readImage(file);
    if (image === undefined) {
      if (!(await this.addText(file))) this.leaveOut(file.shown, 'the prompt is full.');
    } else if (this.images.length < MAX_IMAGES) this.images.push(image);
    else this.leaveOut(file.shown, `a prompt takes ${MAX_IMAGES} images.`);
  }

  async addFolder(folder: Located): Promise<void> {
    const names: string[] = [];
    await ripgrep(['--files', '--sort=path'], folder, this.context, (name) => names.push(name) <= MAX_FOLDER_FILES);
    if (names.length === 0) return this.leaveOut(folder.shown, 'it has no files, or only ignored ones.');
    const left: string[] = [];
    for (const [index, shown] of names.entries()) {
      const file = { path: resolve(this.context.root, shown), shown, note: '' };
      // Binary files are expected in a folder, and not worth a word.
      if (index === MAX_FOLDER_FILES || !(await this.addText(file).catch(() => true))) left.push(shown);
    }
    if (left.length === 0) return;
    const more = left.length > MAX_NAMES_SHOWN || names.length > MAX_FOLDER_FILES ? ' and more' : '';
    this.leaveOut(left.slice(0, MAX_NAMES_SHOWN).join(', ') + more, `${folder.shown} is too large for one prompt.`);
  }

  /** Resolves to false if there is no room for it. */
  private async addText(file: Located): Promise<boolean> {
    if (this.attached.has(file.path)) return true;
    const seenFiles = new Map<string, string>();
    const text = await readLines(file, 0, DEFAULT_LINES, { ...this.context, seenFiles });
    const block = `<file path=${JSON.stringify(file.shown)}>\n${text}\n</file>`;
    if (Buffer.byteLength(block) > this.room) return false;
    this.room -= Buffer.byteLength(block);
    this.blocks.push(block);
    this.attached.add(file.path);
    for (const [path, stamp] of seenFiles) this.context.seenFiles.set(path, stamp);
    return true;
  }
}

/**
 * The prompt with each `@path` attached after it. Images come back whatever the model, so that the caller can offer
 * one that reads them.
 */
export async function attachMentions(
  text: string,
  context: ToolContext,
): Promise<{ text: string; images: Image[]; notices: string[] }> {
  const found = await Promise.all(findMentions(text).map((readings) => firstExisting(readings, context.root)));
  const mentions = new Map(found.flatMap((mention) => (mention ? [[mention.path, mention]] : [])));
  const attachments = new Attachments(context);
  // Files come first, so that a large folder cannot crowd out one that was named.
  for (const mention of [...mentions.values()].sort((a, b) => Number(a.isFolder) - Number(b.isFolder))) {
    const answer = await context.authorize({ kind: 'read', path: mention.path });
    try {
      if (!answer.allow) attachments.leaveOut(mention.shown, answer.reason ?? 'the user declined.');
      else await (mention.isFolder ? attachments.addFolder(mention) : attachments.addFile(mention));
    } catch (error) {
      attachments.leaveOut(mention.shown, messageOf(error));
    }
    context.signal.throwIfAborted();
  }
  return { text: [text, ...attachments.blocks].join('\n\n'), images: attachments.images, notices: attachments.notices };
}
