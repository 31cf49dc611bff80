import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';

/** Serves the files directly in `folder` on loopback, as any static mirror would. */
export async function serveFolder(folder: string): Promise<{ url: string; close: () => void }> {
  const server = createServer(async (request, response) => {
    const path = join(folder, basename(request.url ?? ''));
    const info = await stat(path).catch(() => undefined);
    if (!info?.isFile()) return void response.writeHead(404).end();
    response.writeHead(200, { 'content-length': info.size });
    await pipeline(createReadStream(path), response).catch(() => response.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, close: () => server.close() };
}
