import { Console } from 'node:console';
import { MessageTooLargeError } from '@agentclientprotocol/sdk';
import { UserError } from '../../base/errors.ts';
import { onStopSignal } from '../../base/stop-signal.ts';
import { budgetFrom } from '../../mcp/budget.ts';
import type { Flags } from '../../settings/flags.ts';
import { agentApp } from './app.ts';
import { LONGEST_MESSAGE_BYTES } from './methods.ts';
import { Sessions } from './sessions.ts';
import { stdioStream } from './stdio.ts';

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
