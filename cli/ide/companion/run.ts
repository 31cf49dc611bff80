import { homedir } from 'node:os';
import * as vscode from 'vscode';
import { brand } from '../../base/brand.ts';
import { build } from '../../base/build.ts';
import { isFile, resolveTyped } from '../../base/files/paths.ts';
import { findProgram, pathFolders } from '../../host/programs.ts';
import { defaultPlaces } from '../../setup/places.ts';
import { launchLine } from './launch-line.ts';
import { CLI_SETTING } from './manifest.ts';

function complain(message: string): undefined {
  void vscode.window.showErrorMessage(message);
}

function findCli(): string | undefined {
  const { identity } = build;
  const setting = vscode.workspace.getConfiguration().get<string>(CLI_SETTING)?.trim();
  if (setting) {
    // Never from the workspace, which must not choose what Run starts.
    const path = resolveTyped(homedir(), setting);
    return isFile(path) ? path : complain(`${CLI_SETTING} names ${path}, which is not a file. Correct or clear it.`);
  }
  return (
    findProgram(identity.command, [defaultPlaces(identity, process.env).binDir, ...pathFolders(process.env)]) ??
    complain(`The ${identity.command} command was not found. Install it, or set ${CLI_SETTING} to its path.`)
  );
}

async function chooseFolder(): Promise<vscode.WorkspaceFolder | undefined> {
  const folders = vscode.workspace.workspaceFolders ?? [];
  if (folders.length === 0) return complain(`No folder is open. Open one to run ${brand.displayName} in.`);
  if (folders.length === 1) return folders[0];
  return vscode.window.showWorkspaceFolderPick({ placeHolder: `The folder to run ${brand.displayName} in` });
}

/** Starts the installed CLI in a new terminal. */
export async function runCli(): Promise<void> {
  const cli = findCli();
  const folder = cli && (await chooseFolder());
  if (!cli || !folder) return;
  const terminal = vscode.window.createTerminal({
    name: `${brand.displayName} (${folder.name})`,
    cwd: folder.uri.fsPath,
    // PowerShell would print a quoted path, and not run it.
    ...(process.platform === 'win32' && { shellPath: process.env.ComSpec ?? 'cmd.exe' }),
  });
  terminal.show();
  terminal.sendText(launchLine(cli, process));
}
