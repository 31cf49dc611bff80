import { oneLine, printError, printLine, printProgress, printWarning } from '../../base/terminal-text.ts';
import type { SessionEvent, TurnEnd } from '../../protocol/session.ts';

function printEnd(end: TurnEnd, showStack: boolean): void {
  if (end.reason === 'done') printLine(end.answer.trim());
  else if (end.reason === 'error') printError((showStack && end.stack) || end.message);
  else printProgress('Interrupted.');
}

/** The answer alone goes to stdout, so that it can be piped; everything else goes to stderr. */
export function textOutput(showStack: boolean): (event: SessionEvent) => void {
  return (event) => {
    switch (event.type) {
      case 'notice':
        printProgress(event.text);
        break;
      case 'retry':
        printWarning(`${event.cause} Retrying in ${Math.ceil(event.waitMs / 1000)} s.`);
        break;
      case 'reply':
        if (event.calls.length > 0 && event.text.trim() !== '') printProgress(event.text.trim());
        break;
      case 'tool_started':
        printProgress(`> ${event.call.name} ${oneLine(event.summary, 160)}`);
        break;
      case 'tool_finished':
        if (event.status !== 'ok') printProgress(`! ${event.call.name}: ${oneLine(event.output, 240)}`);
        break;
      case 'turn_ended':
        printEnd(event, showStack);
        break;
    }
  };
}
