import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { ContentBlock, EmbeddedResourceResource } from '@agentclientprotocol/sdk';
import { isInside } from '../../base/files/paths.ts';
import type { Image } from '../../protocol/content.ts';
import type { Prompt } from '../../protocol/session.ts';
import { invalidParams } from './errors.ts';

/** A `file:` address as a path, short if it is in the workspace. */
function pathOf(uri: string, root: string): string | undefined {
  try {
    const path = fileURLToPath(uri);
    return isInside(root, path) ? relative(root, path) || './' : path;
  } catch {
    return undefined;
  }
}

function embedded(resource: EmbeddedResourceResource, name: string): string {
  if ('text' in resource) return `<file path=${JSON.stringify(name)}>\n${resource.text}\n</file>`;
  return `[${name} is binary (${resource.mimeType ?? 'type unknown'}), and was left out.]`;
}

/** A link to a file becomes an `@path`, so that permissions and limits hold for it as for a typed one. */
export function promptOf(blocks: readonly ContentBlock[], root: string): Prompt {
  const [context, images]: [string[], Image[]] = [[], []];
  let text = '';
  let isAfterName = false;
  const add = (piece: string, isName: boolean): void => {
    const touches = /\S/.test(text.at(-1) ?? '') && /^\S/.test(piece);
    text += (touches ? (isName || isAfterName ? ' ' : '\n') : '') + piece;
    isAfterName = isName;
  };
  for (const block of blocks) {
    if (block.type === 'audio') throw invalidParams('Audio is not supported. Send text, images or files.');
    if (block.type === 'text') add(block.text, false);
    else if (block.type === 'image') images.push({ mimeType: block.mimeType, data: block.data });
    else if (block.type === 'resource_link') {
      const path = pathOf(block.uri, root);
      add(path === undefined ? `[${block.name}](${block.uri})` : `@${path.replaceAll(' ', '\\ ')}`, true);
    } else {
      const { resource } = block;
      // Editors name a selection by its lines, as in `#L10:20`.
      const name = pathOf(resource.uri, root)?.concat(new URL(resource.uri).hash) ?? resource.uri;
      if ('blob' in resource && resource.mimeType?.startsWith('image/'))
        images.push({ mimeType: resource.mimeType, data: resource.blob });
      else context.push(embedded(resource, name));
      add(`\`${name}\``, true);
    }
  }
  if (text.trim() === '' && images.length === 0) throw invalidParams('The prompt is empty. Send text or an image.');
  return { text, context: context.join('\n\n'), images };
}
