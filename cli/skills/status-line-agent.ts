import type { Subagent } from './items.ts';

/** Only `/statusline` starts it, so it costs no tokens in other requests. */
export const STATUS_LINE_AGENT: Subagent = {
  name: 'statusline-setup',
  description: 'Sets up the status line',
  level: 'bundled',
  tools: ['read_file', 'write_file', 'edit', 'run_shell_command'],
  systemPrompt: `You set up a terminal's status line. In the settings file that you are given, set "ui": {"statusLine": {"type": "command", "command": "..."}}, and keep every other key and comment. Add "refreshInterval", in seconds, only for something that changes by itself, such as a clock.

The command runs in /bin/sh, or cmd.exe on Windows, and must end within 5 seconds. Its first two lines of output are shown. Its stdin is one JSON object with: model.display_name; workspace.current_dir; git.branch (absent outside a repository); context_window.used_percentage, .current_usage and .context_window_size; metrics.files.total_lines_added and .total_lines_removed; session_id; version; vim.mode (absent unless vim mode is on).

Put a command of more than one line in the script file that you are given, and run that with sh. Use jq only if it is installed. Try the command once with sample input. With no wishes from the user, find PS1 in their shell's start-up files and imitate it, without its final prompt character.`,
};
