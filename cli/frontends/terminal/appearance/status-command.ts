import { spawn } from 'node:child_process';
import { userEnvironment } from '../../../host/programs.ts';
import { atExit, signalGroup } from '../../../host/runner/process-group.ts';
import { cleanRows } from './clean-text.ts';

const TIMEOUT_MS = 5000;
const MOST_CHARACTERS = 16_384;
const MOST_LINES = 2;

/** The lines to show. It rejects if the command fails, runs too long or is stopped, and then ends all that it began. */
export function runStatusCommand(command: string, cwd: string, input: string, stop: AbortSignal): Promise<string[]> {
  return new Promise((resolve, reject) => {
    const child = spawn(command, {
      shell: true,
      cwd,
      env: userEnvironment(process.env),
      stdio: ['pipe', 'pipe', 'ignore'],
      detached: process.platform !== 'win32',
      windowsHide: true,
    });
    let output = '';
    const kill = (): void => {
      signalGroup(child, 'SIGKILL');
      finish(false);
    };
    const timer = setTimeout(kill, TIMEOUT_MS);
    const forgetAtExit = atExit(kill);
    function finish(succeeded: boolean): void {
      clearTimeout(timer);
      forgetAtExit();
      stop.removeEventListener('abort', kill);
      child.stdout.destroy();
      if (succeeded) resolve(cleanRows(output).filter(Boolean).slice(0, MOST_LINES));
      else reject(new Error('The status command failed.'));
    }
    stop.addEventListener('abort', kill);
    child.on('error', () => finish(false)).on('close', (code) => finish(code === 0));
    child.stdout.setEncoding('utf8').on('data', (text: string) => {
      output += text.slice(0, MOST_CHARACTERS - output.length);
    });
    // A command need not read its input.
    child.stdin.on('error', () => undefined).end(`${input}\n`);
  });
}
