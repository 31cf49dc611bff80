import { join } from 'node:path';

/** The program and arguments that run this system's install script from `folder`. */
export function installerCommand(folder: string): [string, string[]] {
  return process.platform === 'win32'
    ? ['powershell', ['-NoProfile', '-ExecutionPolicy', 'Bypass', '-File', join(folder, 'install-qwen.ps1')]]
    : ['sh', [join(folder, 'install-qwen.sh')]];
}

/** Options for execa that keep an install inside `root`, whatever install variables the user has set. */
export function scratchInstallEnvironment(root: string): { extendEnv: false; env: NodeJS.ProcessEnv } {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('QWEN_INSTALL_'));
  return {
    extendEnv: false,
    env: { ...Object.fromEntries(inherited), QWEN_INSTALL_ROOT: root, QWEN_HOME: join(root, 'home') },
  };
}
