import { editTool } from './edit.ts';
import { globTool } from './glob.ts';
import { grepSearchTool } from './grep-search.ts';
import { listDirectoryTool } from './list-directory.ts';
import { readFileTool } from './read-file.ts';
import { runShellCommandTool } from './run-shell-command.ts';
import type { Tool } from './tool.ts';
import { writeFileTool } from './write-file.ts';

export const BUILT_IN_TOOLS: readonly Tool[] = [
  readFileTool,
  writeFileTool,
  editTool,
  runShellCommandTool,
  grepSearchTool,
  globTool,
  listDirectoryTool,
];
