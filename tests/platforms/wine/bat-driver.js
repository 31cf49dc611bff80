import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT_ROOT, readText, scratchFolder } from '../../support/files.js';
import { CLOSED_PORT_URL } from '../../support/servers.js';
import { NODE_STAND_IN, SYSTEM_FOLDER, startInWine, windowsPath } from './wine.js';

const SCRIPT = 'install-qwen.bat';

/** As a person types it at the prompt. */
const quoted = (word) => (/^[\w.:/\\@-]+$/.test(word) ? word : `"${word}"`);

/** A fresh Windows account: the scenario table's machine, and `cmd` for any other line. */
export function windowsAccount() {
  const [home, standIns, temp] = [join(scratchFolder(), 'Zoë 李 Li'), scratchFolder(), scratchFolder()];
  const root = join(home, 'AppData', 'Local', 'qwen-code');
  mkdirSync(join(root, '..'), { recursive: true });
  const env = {
    SystemRoot: 'C:\\windows',
    ComSpec: `${SYSTEM_FOLDER}\\cmd.exe`,
    Path: `${windowsPath(standIns)};${SYSTEM_FOLDER}`,
    PATHEXT: '.COM;.EXE;.BAT;.CMD',
    USERPROFILE: windowsPath(home),
    LOCALAPPDATA: windowsPath(join(root, '..')),
    TEMP: windowsPath(temp),
    QWEN_INSTALL_GITHUB_URL: CLOSED_PORT_URL,
    QWEN_INSTALL_ALIYUN_URL: CLOSED_PORT_URL,
  };
  let preamble = '';
  /** For the variables of which each new process gets the true value. */
  const setInShell = (name, value) => {
    preamble += `set ${name}=${value}& `;
  };
  const cmd = (line, { env: extra, cwd = home } = {}) =>
    startInWine(`${env.ComSpec} /d /s /c "${preamble}${line}"`, { cwd, env: { ...env, ...extra } });
  const runFile = (path, args, options) => cmd([`"${windowsPath(path)}"`, ...args.map(quoted)].join(' '), options);
  return {
    home,
    temp,
    root,
    libDir: join(root, 'qwen-code'),
    binDir: join(root, 'bin'),
    env,
    cmd,
    path: windowsPath,
    install: (args, { script = readFileSync(join(PROJECT_ROOT, 'installers', SCRIPT)), ...options } = {}) =>
      runFile(join(scratchFolder({ [SCRIPT]: script }), SCRIPT), args, options),
    qwen: (args, { binDir = join(root, 'bin'), ...options } = {}) => runFile(join(binDir, 'qwen.cmd'), args, options),
    addNpm({ nodeVersion = 'v20.18.1', exitCode = 0 } = {}) {
      const log = join(standIns, 'npm.log');
      rmSync(log, { force: true });
      copyFileSync(NODE_STAND_IN, join(standIns, 'node.exe'));
      env.STAND_IN_NODE_VERSION = nodeVersion;
      const lines = [
        '@echo off',
        'if not "%~1"=="install" (echo %~dp0npm-prefix& exit /b 0)',
        '>>"%~dp0npm.log" echo %*',
        `exit /b ${exitCode}`,
      ];
      writeFileSync(join(standIns, 'npm.cmd'), `${lines.join('\r\n')}\r\n`);
      const calls = () => readText(log).replaceAll('"', '').trim();
      return () => (existsSync(log) ? calls().split(/ *\r\n/) : []);
    },
    setInShell,
    becomeUnsupported: () => setInShell('PROCESSOR_ARCHITECTURE', 'x86'),
  };
}

export const batDriver = {
  name: 'cmd under Wine',
  script: SCRIPT,
  target: 'win-x64',
  checksSignatures: false,
  machine: async () => windowsAccount(),
};
