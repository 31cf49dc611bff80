import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { ZipArchive } from 'archiver';
import { Header } from 'tar';

const BLOCK = 512;

function tarOf(entries) {
  const parts = entries.flatMap(({ path, content = '', link, hardLink }) => {
    const type = link ? 'SymbolicLink' : hardLink ? 'Link' : 'File';
    const size = Buffer.byteLength(content);
    const header = new Header({ path, type, linkpath: link ?? hardLink, size, mode: 0o755, mtime: new Date(0) });
    header.encode();
    return [header.block, Buffer.from(content), Buffer.alloc((BLOCK - (size % BLOCK)) % BLOCK)];
  });
  return Buffer.concat([...parts, Buffer.alloc(2 * BLOCK)]);
}

/** The zip library cleans up names, so each is written as a stand-in of the same length and then patched. */
async function zipOf(entries) {
  const zip = new ZipArchive({ store: true });
  const standIn = (path) => path.replaceAll('..', '~~').replace(/^\//, '~');
  for (const { path, content = '', link, hardLink } of entries) {
    if (link ?? hardLink) zip.symlink(standIn(path), link ?? hardLink, 0o755);
    else zip.append(Buffer.from(content), { name: standIn(path), mode: 0o755 });
  }
  const [bytes] = await Promise.all([buffer(zip), zip.finalize()]);
  const patched = entries.reduce((text, { path }) => text.replaceAll(standIn(path), path), bytes.toString('latin1'));
  return Buffer.from(patched, 'latin1');
}

/** An archive that no build would make. An entry is `{ path, content }`, `{ path, link }` or `{ path, hardLink }`. */
export async function oddArchive(name, entries) {
  return name.endsWith('.zip') ? zipOf(entries) : gzipSync(tarOf(entries));
}

/** The entries of an archive that looks like ours, and whose Node does not start. */
export function lookalike(manifest) {
  const text = JSON.stringify(
    { formatVersion: 1, name: '@qwen-code/qwen-code', version: '6.6.6', ...manifest },
    null,
    2,
  );
  return [
    { path: 'qwen-code/manifest.json', content: `${text}\n` },
    { path: 'qwen-code/lib/setup.js', content: '' },
    { path: 'qwen-code/node/bin/node', content: '#!/bin/sh\ntouch "$HOME/it-ran"\nexit 126\n' },
    { path: 'qwen-code/node/node.exe', content: 'not a program' },
  ];
}
