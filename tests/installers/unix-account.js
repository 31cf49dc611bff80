import { existsSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readText, scratchFolder, sharedFolder } from '../support/files.js';
import { run } from '../support/processes.js';
import { CLOSED_PORT_URL } from '../support/servers.js';

const SYSTEM_FOLDERS = ['/usr/bin', '/bin', '/usr/sbin', '/sbin'];
const NODE_PROGRAMS = ['node', 'nodejs', 'npm', 'npx', 'qwen'];

/** A folder of links to the system's programs, without Node and those named. */
export function systemTools(...hidden) {
  return sharedFolder(`tools-without-${hidden.join('-')}`, (folder) => {
    const linked = new Set([...NODE_PROGRAMS, ...hidden]);
    for (const from of SYSTEM_FOLDERS.filter(existsSync)) {
      for (const name of readdirSync(from).filter((each) => !linked.has(each))) {
        linked.add(name);
        symlinkSync(join(from, name), join(folder, name));
      }
    }
  });
}

/** The part of a driver's machine that every script on Unix shares. `tools` is the folder that is its PATH. */
export function unixAccount(tools) {
  const [home, standIns] = [join(scratchFolder(), 'Zoë Li'), scratchFolder()];
  mkdirSync(home);
  const binDir = join(home, '.local', 'bin');
  const env = {
    HOME: home,
    PATH: `${standIns}:${tools}`,
    QWEN_INSTALL_GITHUB_URL: CLOSED_PORT_URL,
    QWEN_INSTALL_ALIYUN_URL: CLOSED_PORT_URL,
  };
  /** Puts a shell script first on PATH. */
  const standIn = (name, body) => writeFileSync(join(standIns, name), `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  return {
    home,
    binDir,
    libDir: join(home, '.local', 'lib', 'qwen-code'),
    env,
    standIn,
    path: (path) => path,
    qwen: (args, { binDir: folder = binDir, env: extra, ...options } = {}) =>
      run(join(folder, 'qwen'), args, { env: { HOME: home, PATH: env.PATH, ...extra }, ...options }),
    addNpm({ nodeVersion = 'v20.18.1', exitCode = 0 } = {}) {
      const log = join(standIns, 'npm.log');
      rmSync(log, { force: true });
      standIn('node', `echo ${nodeVersion}`);
      standIn(
        'npm',
        `if [ "$1" = install ]; then echo "$*" >>'${log}'; exit ${exitCode}; fi\necho '${standIns}/npm-prefix'`,
      );
      return () => (existsSync(log) ? readText(log).trim().split('\n') : []);
    },
    becomeUnsupported: () => standIn('uname', 'case $1 in -m) echo riscv64 ;; *) echo Linux ;; esac'),
  };
}
