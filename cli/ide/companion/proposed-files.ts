import { randomUUID } from 'node:crypto';
import * as vscode from 'vscode';
import { DIFF_SCHEME } from './manifest.ts';

function refuse(): never {
  throw vscode.FileSystemError.NoPermissions();
}

/** Files in memory. Only a file system's documents can be edited and saved, so proposed texts live in this one. */
export class ProposedFiles implements vscode.FileSystemProvider {
  readonly onDidChangeFile = new vscode.EventEmitter<vscode.FileChangeEvent[]>().event;
  readonly readDirectory = refuse;
  readonly createDirectory = refuse;
  readonly rename = refuse;
  private readonly files = new Map<string, { readonly content: Uint8Array; readonly mtime: number }>();

  /** The address keeps the file's path, from which the editor tells its language. */
  add(path: string, text: string): vscode.Uri {
    const uri = vscode.Uri.file(path).with({ scheme: DIFF_SCHEME, query: randomUUID() });
    this.writeFile(uri, Buffer.from(text));
    return uri;
  }

  stat(uri: vscode.Uri): vscode.FileStat {
    const size = this.readFile(uri).length;
    return { type: vscode.FileType.File, ctime: 0, mtime: this.files.get(uri.query)?.mtime ?? 0, size };
  }

  readFile(uri: vscode.Uri): Uint8Array {
    const file = this.files.get(uri.query);
    if (file === undefined) throw vscode.FileSystemError.FileNotFound(uri);
    return file.content;
  }

  writeFile(uri: vscode.Uri, content: Uint8Array): void {
    this.files.set(uri.query, { content, mtime: Date.now() });
  }

  delete(uri: vscode.Uri): void {
    this.files.delete(uri.query);
  }

  watch(): vscode.Disposable {
    return { dispose: () => undefined };
  }
}
