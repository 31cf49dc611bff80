import { oneLine, printError, printLine, printProgress, printWarning } from '../../base/text/terminal.ts';
import type { Emit, SessionEvent, TurnEnd } from '../../protocol/session.ts';

function printEnd(end: TurnEnd, showStack: boolean): void {
  if (end.reason === 'interrupted') printProgress('Interrupted.');
  else if (end.reason !== 'done') printError((showStack && 'stack' in end && end.stack) || end.message);
  else {
    printLine(end.answer.trim());
    if (end.cutOff)
      printWarning(
        'The answer stopped at the limit of output tokens. Raise max_tokens in generationConfig.samplingParams.',
      );
  }
}

export function progressOutput(event: SessionEvent): void {
  const indent = event.parentCallId === undefined ? '' : '  ';
  switch (event.type) {
    case 'notice':
      printProgress(event.text);
      break;
    case 'retry':
      printWarning(`${event.cause} Retrying in ${Math.ceil(event.waitMs / 1000)} s.`);
      break;
    case 'reply':
      if (event.calls.length > 0 && event.text.trim() !== '') printProgress(indent + event.text.trim());
      break;
    case 'tool_started':
      printProgress(`${indent}> ${event.call.name} ${oneLine(event.summary, 160)}`);
      break;
    case 'tool_finished':
      if (event.status !== 'ok') printProgress(`${indent}! ${event.call.name}: ${oneLine(event.output, 240)}`);
      break;
  }
}

/** The answer alone goes to stdout, so that it can be piped; everything else goes to stderr. */
export function textOutput(showStack: boolean): Emit {
  return (event) => (event.type === 'turn_ended' ? printEnd(event, showStack) : progressOutput(event));
}
