import { win32 } from 'node:path';
import { type Places, VERSIONS_FOLDER } from '../places.ts';
import { POINTER } from '../pointer.ts';

const CHCP = '"%SystemRoot%\\System32\\chcp.com"';

const isAscii = (text: string): boolean => /^[ -~]*$/.test(text);
const literal = (text: string): string => text.replaceAll('%', '%%');

/** cmd reads the file in the console's code page, so the way to the runtime is spelled in ASCII if it can be. */
function asciiWay({ libDir, binDir }: Places, env: NodeJS.ProcessEnv): string | undefined {
  const fromCommand = win32.relative(binDir, libDir);
  if (isAscii(fromCommand) && !win32.isAbsolute(fromCommand)) return `%~dp0${literal(fromCommand)}`;
  if (isAscii(libDir)) return literal(libDir);
  for (const variable of ['LOCALAPPDATA', 'USERPROFILE']) {
    const way = win32.relative(env[variable] || binDir, libDir);
    if (isAscii(way) && !win32.isAbsolute(way) && !way.startsWith('..')) return `%${variable}%\\${literal(way)}`;
  }
  return undefined;
}

/** Otherwise that one line is read as UTF-8. chcp would swallow the agent's input, so it gets none. */
function linesThatFindRuntime(places: Places): string[] {
  const way = asciiWay(places, process.env);
  if (way !== undefined) return [`set "QWEN_RUNTIME=${way}"`];
  return [
    `for /f "tokens=2 delims=:." %%p in ('${CHCP} ^<nul') do set "QWEN_ACTIVE=%%p"`,
    `${CHCP} 65001 <nul >nul`,
    `set "QWEN_RUNTIME=${literal(places.libDir)}"`,
    `${CHCP} %QWEN_ACTIVE% <nul >nul`,
  ];
}

/**
 * The text of the `.cmd` file that reads the pointer and starts that version. It passes control without `call`, so cmd
 * expands the arguments only once and never returns to this file, which may be gone by then.
 */
export function windowsCommandText(places: Places, command: string, marker: string): string {
  const pointer = `%QWEN_RUNTIME%\\${POINTER}`;
  const launcher = `%QWEN_RUNTIME%\\${VERSIONS_FOLDER}\\%QWEN_ACTIVE%\\bin\\${command}.cmd`;
  return [
    '@echo off',
    `rem ${marker}`,
    'setlocal EnableExtensions DisableDelayedExpansion',
    // Only in a subroutine is %~dp0 right when the command was found on PATH and typed in quotes.
    'call :find_runtime',
    'set "QWEN_ACTIVE="',
    // An update may be replacing the pointer at this very moment.
    `for /l %%n in (1,1,20) do if not defined QWEN_ACTIVE if exist "${pointer}" set /p QWEN_ACTIVE=<"${pointer}"`,
    `if not exist "${launcher}" goto :damaged`,
    `set "QWEN_RUNTIME=" & set "QWEN_ACTIVE=" & "${launcher}" %*`,
    ':damaged',
    '>&2 echo Error: The install in "%QWEN_RUNTIME%" is damaged. Run the install script again.',
    'exit /b 1',
    ':find_runtime',
    ...linesThatFindRuntime(places),
    'exit /b 0',
    '',
  ].join('\r\n');
}
