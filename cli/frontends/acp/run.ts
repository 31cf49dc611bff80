import { Console } from 'node:console';
import { Readable, Writable } from 'node:stream';
import { type AnyMessage, MessageTooLargeError, ndJsonStream, type Stream } from '@agentclientprotocol/sdk';
import { onStopSignal } from '../../base/console/stop-signal.ts';
import { UserError } from '../../base/errors.ts';
import type { Flags } from '../../settings/flags.ts';
import { budgetFrom } from '../../settings/mcp-servers.ts';
import { agentApp } from './app.ts';
import { LONGEST_MESSAGE_BYTES } from './methods.ts';
import { Sessions } from './sessions.ts';

const LAST_ANSWERS_MS = 5000;

/**
 * Messages on stdin and stdout. The SDK drops its answers as soon as input ends, so the end is held back until the
 * requests that came before it are answered. `onEnd` is to finish those that would go on.
 */
function stdioStream(onEnd: () => Promise<void>): Stream {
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

/** Serves ACP on stdin and stdout until stdin ends. Resolves to the exit code. */
export async function runAcp(words: readonly string[], flags: Flags): Promise<number> {
  const { prompt, promptInteractive, resume, sessionId, forkSession } = flags;
  if (words.length > 0 || prompt || promptInteractive || resume || flags.continue || sessionId || forkSession)
    throw new UserError('With --acp, the client sends the prompts and chooses the sessions. Leave those out.');
  // A library that logs must not break the protocol.
  globalThis.console = new Console(process.stderr);
  const sessions = new Sessions(flags, budgetFrom(process.env));
  const connection = agentApp(sessions).connect(stdioStream(() => sessions.closeAll()));
  const signalCode = onStopSignal(() => sessions.closeAll().then(() => setImmediate(() => connection.close())));
  await connection.closed;
  process.stdin.destroy();
  await sessions.closeAll();
  if (connection.signal.reason instanceof MessageTooLargeError)
    throw new UserError(`A line of input is over ${LONGEST_MESSAGE_BYTES / 1024 ** 2} MB. Send less at once.`);
  return signalCode() ?? 0;
}
