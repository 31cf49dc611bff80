import { spawn } from 'node:child_process';
import { userEnvironment } from '../../host/programs.ts';

/** Opens a web address if this machine can. The caller shows it as well, so a failure needs no message. */
export function openBrowser(url: string, env: NodeJS.ProcessEnv): void {
  if (!/^https?:\/\//.test(url)) return;
  const [program, args] =
    process.platform === 'win32'
      ? [`${env.SystemRoot ?? 'C:\\Windows'}\\System32\\rundll32.exe`, ['url.dll,FileProtocolHandler', url]]
      : [process.platform === 'darwin' ? 'open' : 'xdg-open', [url]];
  spawn(program, args, { env: userEnvironment(env), stdio: 'ignore', detached: true })
    .on('error', () => undefined)
    .unref();
}
