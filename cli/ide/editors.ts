/** Every start of the terminal interface loads this, so it imports nothing. */

export interface Editor {
  readonly name: string;
  /** The program that takes `--install-extension`. Without one, the editor has no installer. */
  readonly command?: string;
  /** Its name in a Mac's Applications folder, where the command is even if `PATH` lacks it. */
  readonly macApp?: string;
}

interface Rule extends Editor {
  readonly matches: (env: NodeJS.ProcessEnv) => boolean;
}

/** Forks call their terminal `vscode` too, but their own folder shows in git's helper, or a remote server's in `PATH`. */
function vsCodeFrom(folder: RegExp): Rule['matches'] {
  return (env) => {
    if (env.TERM_PROGRAM !== 'vscode') return false;
    const remote = env.PATH?.split(':').find((entry) => entry.endsWith('/remote-cli'));
    return folder.test(`${env.VSCODE_GIT_ASKPASS_MAIN} ${remote} ${env.TERM_PROGRAM_VERSION}`);
  };
}

/** The first that matches wins. */
const RULES: readonly Rule[] = [
  { name: 'Cursor', command: 'cursor', macApp: 'Cursor', matches: vsCodeFrom(/[\\/.]cursor(-server|\.app)?[\\/]/i) },
  { name: 'Windsurf', command: 'windsurf', macApp: 'Windsurf', matches: vsCodeFrom(/[\\/.]windsurf\b/i) },
  { name: 'VSCodium', command: 'codium', macApp: 'VSCodium', matches: vsCodeFrom(/[\\/.](vs)?codium\b/i) },
  { name: 'code-server', command: 'code-server', matches: vsCodeFrom(/[\\/]code-server\b/) },
  { name: 'VS Code Insiders', command: 'code-insiders', matches: vsCodeFrom(/-insider$/) },
  { name: 'VS Code', command: 'code', macApp: 'Visual Studio Code', matches: (env) => env.TERM_PROGRAM === 'vscode' },
  { name: 'JetBrains IDE', matches: (env) => env.TERMINAL_EMULATOR === 'JetBrains-JediTerm' },
];

export const EDITOR_NAMES = RULES.map(({ name }) => name);

/** The editor whose terminal this is. Any editor counts once its companion has set a port. */
export function detectEditor(env: NodeJS.ProcessEnv): Editor | undefined {
  const hasCompanion = env.QWEN_CODE_IDE_SERVER_PORT || env.GEMINI_CLI_IDE_SERVER_PORT;
  return RULES.find(({ matches }) => matches(env)) ?? (hasCompanion ? { name: 'IDE' } : undefined);
}
