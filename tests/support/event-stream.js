import { once } from 'node:events';
import { get } from 'node:http';

/** Reads Server-Sent Events on a connection of its own, and hands each frame's JSON and text to `onEvent`. */
export async function openEventStream(url, headers, onEvent) {
  const request = get(url, { headers, agent: false });
  const [response] = await once(request, 'response');
  let rest = '';
  request.on('error', () => {});
  response.setEncoding('utf8').on('error', () => {});
  response.on('data', (chunk) => {
    const frames = (rest + chunk).split('\n\n');
    rest = frames.pop();
    for (const frame of frames) {
      const data = /(?:^|\n)data: ([^\n]*)/.exec(frame)?.[1];
      if (data !== undefined && !request.destroyed) onEvent(JSON.parse(data), frame);
    }
  });
  return { response, ended: new Promise((end) => response.on('close', end)), close: () => void request.destroy() };
}
