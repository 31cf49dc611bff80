import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { installedCommand } from '../support/builds.js';
import { scratchFolder } from '../support/files.js';
import { run } from '../support/processes.js';
import { PWSH } from './powershell-driver.js';

/** zsh completes only in a terminal, so an inner shell gets the line and a Tab, and prints what the line became. */
const ZSH = `
zmodload zsh/zpty
zpty inner zsh -fi
zpty -w inner 'eval "$(qwen completion zsh)"; show() { print "<""<\${\${(z)BUFFER}[-1]}>"">" }; zle -N show; bindkey ^T show; print RE""ADY'
zpty -r inner seen '*READY*'
zpty -wn inner "$LINE"$'\\t\\C-t'
zpty -r inner seen '*<<*>>*'
print -r -- \${\${seen##*<<}%%>>*}
zpty -d inner`;

const POWERSHELL = `qwen completion powershell | Out-String | Invoke-Expression
(TabExpansion2 $env:LINE $env:LINE.Length).CompletionMatches.CompletionText`;

test.each([
  ['zsh', ['-fc', ZSH]],
  ['fish', ['-c', 'qwen completion fish | source; complete -C $LINE']],
  [PWSH, ['-NoProfile', '-Command', POWERSHELL]],
])('%s completes commands and options', async (shell, args) => {
  const home = scratchFolder();
  symlinkSync(await installedCommand(), join(home, 'qwen'));
  const env = { HOME: home, PATH: `${home}:${process.env.PATH}` };
  for (const [line, word] of [
    ['qwen doc', 'doctor'],
    ['qwen mcp', 'mcp'],
    ['qwen -y --appr', '--approval-mode'],
    ['qwen extensions update --a', '--all'],
    ['qwen completion z', 'zsh'],
  ]) {
    const { all } = await run(shell, args, { cwd: scratchFolder(), env: { ...env, LINE: line } });
    expect(all, line).toBe(word);
  }
});
