import { Readable, Writable } from 'node:stream';
import { type AnyMessage, ndJsonStream, type Stream } from '@agentclientprotocol/sdk';
import { LONGEST_MESSAGE_BYTES } from './methods.ts';

const LAST_ANSWERS_MS = 5000;

/**
 * Messages on stdin and stdout. The SDK drops its answers as soon as input ends, so the end is held back until the
 * requests that came before it are answered. `onEnd` is to finish those that would go on.
 */
export function stdioStream(onEnd: () => Promise<void>): Stream {
  const lines = ndJsonStream(Writable.toWeb(process.stdout), Readable.toWeb(process.stdin) as ReadableStream, {
    maxMessageBytes: LONGEST_MESSAGE_BYTES,
  });
  const unanswered = new Set<unknown>();
  let onAllAnswered = (): void => undefined;
  const incoming = new TransformStream<AnyMessage, AnyMessage>({
    transform(message, controller): void {
      if ('method' in message && 'id' in message) unanswered.add(message.id);
      controller.enqueue(message);
    },
    async flush(): Promise<void> {
      // The last request has yet to reach its handler.
      await new Promise(setImmediate);
      await onEnd();
      if (unanswered.size === 0) return;
      await new Promise<void>((resolve) => {
        onAllAnswered = resolve;
        setTimeout(resolve, LAST_ANSWERS_MS).unref();
      });
    },
  });
  const writer = lines.writable.getWriter();
  const writable = new WritableStream<AnyMessage>({
    async write(message): Promise<void> {
      await writer.write(message);
      if (!('method' in message) && unanswered.delete(message.id) && unanswered.size === 0) onAllAnswered();
    },
  });
  return { readable: lines.readable.pipeThrough(incoming), writable };
}
