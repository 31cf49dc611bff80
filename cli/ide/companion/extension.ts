import type { Server } from '@modelcontextprotocol/sdk/server/index.js';
import * as vscode from 'vscode';
import { messageOf } from '../../base/errors.ts';
import { CONTEXT_UPDATE } from '../contract.ts';
import { DiffViews } from './diff-views.ts';
import { LockFile } from './lock-file.ts';
import { COMMANDS, NOTICES_PATH } from './manifest.ts';
import { OpenFiles } from './open-files.ts';
import { runCli } from './run.ts';
import { CompanionServer } from './server.ts';
import { notifierOf, openSession } from './session.ts';

const GREETED = 'hasGreeted';

let running: { readonly server: CompanionServer; readonly lock: LockFile } | undefined;

function report(error: unknown): void {
  void vscode.window.showErrorMessage(`Qwen Code cannot connect to this window: ${messageOf(error)}`);
}

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const { commands, window, workspace } = vscode;
  const views = new DiffViews();
  const files = new OpenFiles();
  const sendContext = (session: Server): void => notifierOf(session)(CONTEXT_UPDATE, { workspaceState: files.state() });
  const server = new CompanionServer({ openSession: () => openSession(views), onListening: sendContext });
  const lock = new LockFile(await server.start(), server.token, context.environmentVariableCollection);
  running = { server, lock };
  await lock.publish().catch(report);
  context.subscriptions.push(
    ...views.register(),
    ...files.register(() => server.sessions.forEach(sendContext)),
    workspace.onDidChangeWorkspaceFolders(() => lock.publish().catch(report)),
    commands.registerCommand(COMMANDS.run, runCli),
    commands.registerCommand(COMMANDS.notices, () =>
      window.showTextDocument(vscode.Uri.file(context.asAbsolutePath(NOTICES_PATH))),
    ),
  );
  if (context.globalState.get(GREETED)) return;
  void window.showInformationMessage('Qwen Code Companion is installed. Type /ide enable in Qwen Code to connect.');
  await context.globalState.update(GREETED, true);
}

export async function deactivate(): Promise<void> {
  await running?.server.stop();
  await running?.lock.remove();
  running = undefined;
}
