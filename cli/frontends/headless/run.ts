import { constants } from 'node:os';
import { openSession } from '../../agent/open-session.ts';
import type { Session, TurnEnd } from '../../protocol/session.ts';
import type { Flags } from '../../settings/flags.ts';
import { readPrompt } from './read-prompt.ts';
import { textOutput } from './text-output.ts';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

function runOneTurn(session: Session, text: string): Promise<TurnEnd> {
  return new Promise((resolve) => {
    session.subscribe((event) => {
      if (event.type === 'turn_ended') resolve(event);
      if (event.type !== 'approval_requested') return;
      const reason = `${event.why}, and nobody is here to approve it. The user can allow it with --approval-mode or --yolo.`;
      session.send({ type: 'answer', requestId: event.requestId, answer: { allow: false, reason } });
    });
    session.send({ type: 'prompt', text });
  });
}

/** Runs one prompt to its end, and resolves to the exit code. */
export async function runHeadless(words: readonly string[], flags: Flags): Promise<number> {
  const [prompt, session] = await Promise.all([
    readPrompt([flags.prompt ?? '', ...words].join(' ').trim()),
    openSession({ folder: process.cwd(), flags, env: process.env }),
  ]);
  let interruptedCode = 130;
  for (const signal of STOP_SIGNALS) {
    // Once only: a second Ctrl+C ends the process even if a tool is stuck.
    process.once(signal, () => {
      interruptedCode = 128 + constants.signals[signal];
      session.send({ type: 'interrupt' });
    });
  }
  session.subscribe(textOutput(flags.debug === true));
  try {
    const { reason } = await runOneTurn(session, prompt);
    return { done: 0, error: 1, interrupted: interruptedCode }[reason];
  } finally {
    await session.close();
  }
}
