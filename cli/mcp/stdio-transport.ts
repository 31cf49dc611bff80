import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import type { JSONRPCMessage } from '@modelcontextprotocol/sdk/types.js';
import { codeOf, messageOf, UserError } from '../base/errors.ts';
import { isObject, tryParseJson } from '../base/json.ts';
import { atExit, endGroup, signalGroup } from '../host/runner/process-group.ts';

const MAX_MESSAGE_LENGTH = 64 * 1024 * 1024;
const KEPT_STDERR_LENGTH = 2000;
const GRACE_MS = 200;

interface Launch {
  readonly command: string;
  readonly args: string[];
  readonly cwd: string;
  readonly env: Record<string, string>;
}

/**
 * Runs a server in a process group of its own. The SDK's transport ends only the first process, which for `npx` or a
 * script is a wrapper, and shares the terminal's Ctrl+C with it.
 */
export class StdioTransport implements Transport {
  onmessage?: (message: JSONRPCMessage) => void;
  onclose?: () => void;
  /** How the process ended, with its last words. */
  ending: string | undefined;
  private child: ChildProcessWithoutNullStreams | undefined;
  private closing: Promise<void> | undefined;
  private cancelAtExit: (() => void) | undefined;
  private unfinished = '';
  private stderr = '';

  constructor(
    private readonly launch: Launch,
    private readonly onJunk: (line: string) => void,
  ) {}

  async start(): Promise<void> {
    const { command, args, cwd, env } = this.launch;
    const child = spawn(command, args, { cwd, env, detached: true });
    await once(child, 'spawn').catch((error: unknown) => {
      throw new UserError(codeOf(error) === 'ENOENT' ? `the command "${command}" was not found` : messageOf(error));
    });
    this.child = child;
    const kill = (): void => void signalGroup(child, 'SIGKILL');
    this.cancelAtExit = atExit(kill);
    // A write to a dead server fails here; its exit is what gets reported.
    child.stdin.on('error', () => undefined);
    child.stdout.setEncoding('utf8').on('data', (text: string) => this.receive(text));
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      this.stderr = (this.stderr + text).slice(-KEPT_STDERR_LENGTH);
    });
    child.once('exit', () => void this.close());
    if (this.closing) kill();
  }

  async send(message: JSONRPCMessage): Promise<void> {
    this.child?.stdin.write(`${JSON.stringify(message)}\n`);
  }

  close(): Promise<void> {
    this.closing ??= this.end();
    return this.closing;
  }

  private receive(text: string): void {
    const lines = text.split('\n');
    lines[0] = this.unfinished + lines[0];
    this.unfinished = lines.pop() ?? '';
    for (const line of lines) {
      const message = tryParseJson(line);
      if (isObject(message) && message.jsonrpc === '2.0') this.onmessage?.(message as JSONRPCMessage);
      else if (line.trim() !== '') this.onJunk(line);
    }
    if (this.unfinished.length <= MAX_MESSAGE_LENGTH) return;
    this.unfinished = '';
    this.ending ??= 'it sent a message of over 64 MB';
    void this.close();
  }

  private async end(): Promise<void> {
    const { child } = this;
    if (child !== undefined) {
      child.stdin.end();
      await Promise.race([once(child, 'close'), sleep(GRACE_MS, undefined, { ref: false })]);
      const lines = this.stderr.trim().split('\n');
      const lastWords = lines.findLast((line) => /error/i.test(line)) ?? lines.at(-1);
      const how = child.signalCode ? `was ended by ${child.signalCode}` : `exited with code ${child.exitCode}`;
      this.ending ??= `it ${how}${lastWords ? `: ${lastWords}` : ''}`;
      await endGroup(child);
      for (const stream of [child.stdout, child.stderr]) stream.destroy();
      this.cancelAtExit?.();
    }
    this.onclose?.();
  }
}
