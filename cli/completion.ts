import type { Command } from 'commander';

/** Each command's path from the program, like `mcp add`, with the words that may follow it. */
function wordTable(command: Command, path: readonly string[] = []): [string, string[]][] {
  const visible = command.createHelp().visibleCommands(command);
  const commands = command.commands.filter((each) => visible.includes(each));
  const words = [
    ...commands.map((each) => each.name()),
    ...command.options.flatMap(({ long }) => long ?? []),
    '--help',
  ];
  return [[path.join(' '), words], ...commands.flatMap((each) => wordTable(each, [...path, each.name()]))];
}

/** A `case` that sets `choices` from the subcommands typed so far, longest path first. */
function shellCase(table: [string, string[]][], typed: string): string {
  const arms = table
    .toReversed()
    .map(([path, words]) => `    ${path ? `'${path} '` : ''}*) choices='${words.join(' ')}' ;;`);
  return `  local choices\n  case "${typed} " in\n${arms.join('\n')}\n  esac`;
}

const SCRIPTS: Readonly<Record<string, (name: string, table: [string, string[]][]) => string>> = {
  bash: (name, table) =>
    `_${name}_complete() {\n${shellCase(table, `\${COMP_WORDS[*]:1:COMP_CWORD-1}`)}\n  COMPREPLY=($(compgen -W "$choices" -- "\${COMP_WORDS[COMP_CWORD]}"))\n}\ncomplete -o default -F _${name}_complete ${name}`,
  zsh: (name, table) =>
    `_${name}_complete() {\n${shellCase(table, `\${words[2,CURRENT-1]}`)}\n  compadd -- \${=choices} || _files\n}\ncompdef _${name}_complete ${name}`,
  fish: (name, table) =>
    table
      .map(
        ([path, words]) =>
          `complete -c ${name} -n '${path ? `__fish_seen_subcommand_from ${path.replace(/.* /, '')}` : '__fish_use_subcommand'}' -a '${words.join(' ')}'`,
      )
      .join('\n'),
  powershell: (name, table) =>
    `Register-ArgumentCompleter -Native -CommandName ${name} -ScriptBlock {\n  param($word, $line)\n  $typed = (@($line.CommandElements | Select-Object -Skip 1) -join ' ') + ' '\n  $choices = switch -Wildcard ($typed) {\n${table
      .toReversed()
      .map(([path, words]) => `    '${path ? `${path} ` : ''}*' { '${words.join(' ')}'; break }`)
      .join('\n')}\n  }\n  $choices -split ' ' | Where-Object { $_.StartsWith($word) }\n}`,
};

/** A completion script made from the program's own definitions, so that it cannot fall behind them. */
export function completionScript(shell: string, program: Command): string {
  return SCRIPTS[shell]?.(program.name(), wordTable(program)) ?? '';
}
