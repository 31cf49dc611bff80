import { mkdir, rm } from 'node:fs/promises';
import { delimiter, dirname, join } from 'node:path';
import * as vscode from 'vscode';
import { writeFileAtomically } from '../../base/files/atomic-file.ts';
import { qwenHome } from '../../base/files/paths.ts';
import { PORT_VARIABLE, WORKSPACE_VARIABLE } from '../contract.ts';

/** How a CLI finds this window: a private file, and variables in the window's terminals that lead to it. */
export class LockFile {
  private readonly path: string;
  private lastWrite: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly port: number,
    private readonly authToken: string,
    private readonly variables: vscode.EnvironmentVariableCollection,
  ) {
    this.path = join(qwenHome(), 'ide', `${port}.lock`);
    // The next start has another port.
    variables.persistent = false;
  }

  publish(): Promise<void> {
    const written = this.lastWrite.then(() => this.write());
    this.lastWrite = written.catch(() => undefined);
    return written;
  }

  async remove(): Promise<void> {
    await this.lastWrite;
    await rm(this.path, { force: true });
  }

  private async write(): Promise<void> {
    const { port, authToken } = this;
    const folders = (vscode.workspace.workspaceFolders ?? []).filter(({ uri }) => uri.scheme === 'file');
    const workspacePath = folders.map(({ uri }) => uri.fsPath).join(delimiter);
    const lock = { port, workspacePath, authToken, ppid: process.ppid, ideName: vscode.env.appName };
    await mkdir(dirname(this.path), { recursive: true, mode: 0o700 });
    await writeFileAtomically(this.path, JSON.stringify(lock), 0o600);
    this.variables.replace(PORT_VARIABLE, String(port));
    this.variables.replace(WORKSPACE_VARIABLE, workspacePath);
  }
}
