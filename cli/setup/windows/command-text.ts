import { relative } from 'node:path';
import { type Places, VERSIONS_FOLDER } from '../places.ts';
import { POINTER } from '../pointer.ts';

/** The text of the `.cmd` file that reads the pointer and starts that version. */
export function windowsCommandText({ libDir, binDir }: Places, command: string, marker: string): string {
  const lib = `%~dp0${relative(binDir, libDir)}`;
  return [
    '@echo off',
    `rem ${marker}`,
    'setlocal',
    `set /p QWEN_ACTIVE=<"${lib}\\${POINTER}"`,
    `"${lib}\\${VERSIONS_FOLDER}\\%QWEN_ACTIVE%\\bin\\${command}.cmd" %*`,
    '',
  ].join('\r\n');
}
