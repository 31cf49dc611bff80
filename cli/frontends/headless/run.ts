import { openSession } from '../../agent/open-session.ts';
import { onStopSignal } from '../../base/console/stop-signal.ts';
import { UserError } from '../../base/errors.ts';
import type { Emit, Prompt, Session, TurnEnd } from '../../protocol/session.ts';
import { loadConfiguration } from '../../settings/configuration.ts';
import type { Flags } from '../../settings/flags.ts';
import { exitCodeOf } from './exit-codes.ts';
import { readPrompt } from './read-prompt.ts';
import { progressOutput, textOutput } from './text-output.ts';

function runOneTurn(session: Session, prompt: Prompt): Promise<TurnEnd> {
  return new Promise((resolve) => {
    session.subscribe((event) => event.type === 'turn_ended' && resolve(event));
    void session.send({ type: 'prompt', ...prompt });
  });
}

async function runPrompt(given: string, flags: Flags, outputFor: (session: Session) => Emit): Promise<number> {
  const opening = loadConfiguration({ folder: process.cwd(), flags, env: process.env }).then((configuration) =>
    openSession({ configuration, canAsk: false }),
  );
  const reading = readPrompt(given);
  reading.catch(() => undefined);
  const session = await opening.catch((error: unknown) => {
    process.stdin.destroy();
    throw error;
  });
  try {
    const prompt = await reading;
    const signalCode = onStopSignal(() => session.send({ type: 'interrupt' }));
    session.subscribe(outputFor(session));
    return exitCodeOf(await runOneTurn(session, prompt), signalCode());
  } finally {
    await session.close();
  }
}

/** Runs without a screen, and resolves to the exit code. */
export async function runHeadless(words: readonly string[], flags: Flags): Promise<number> {
  const { inputFormat, outputFormat = inputFormat ?? 'text', debug = false } = flags;
  const given = [flags.prompt ?? flags.promptInteractive ?? '', ...words].join(' ').trim();
  if (inputFormat === 'stream-json' && outputFormat !== 'stream-json') {
    throw new UserError('--input-format stream-json needs --output-format stream-json. Add that.');
  }
  if (outputFormat === 'text') return runPrompt(given, flags, () => textOutput(debug));

  const { JsonOutput } = await import('./json/output.ts');
  const output = new JsonOutput(outputFormat, flags);
  const outputFor = (session: Session): Emit => {
    const [toJson, toStderr] = [output.listenerFor(session), progressOutput];
    return (event) => {
      toJson(event);
      if (event.type === 'notice' || event.type === 'retry') toStderr(event);
    };
  };
  try {
    if (inputFormat !== 'stream-json') return await runPrompt(given, flags, outputFor);
    return await (await import('./json/serve.ts')).serveStream(given, flags, output, outputFor);
  } catch (error) {
    output.writeFailure(error);
    throw error;
  } finally {
    output.end();
  }
}
