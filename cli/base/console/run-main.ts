import { advisedMessageOf, codeOf } from '../errors.ts';
import { printError } from '../text/terminal.ts';

/** Runs an entry point, turning a failure into one message and exit code 1. */
export async function runMain(main: () => Promise<unknown>, showStack = (): boolean => false): Promise<void> {
  for (const stream of [process.stdout, process.stderr]) {
    // A reader such as `head` may leave early. That must not stop an edit or an install half-way.
    stream.on('error', (error) => {
      if (codeOf(error) !== 'EPIPE') throw error;
    });
  }
  try {
    await main();
  } catch (error) {
    printError(showStack() && error instanceof Error ? (error.stack ?? error.message) : advisedMessageOf(error));
    process.exitCode = 1;
  }
}
