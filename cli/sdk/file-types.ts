/** Of the whole file's bytes. */
export type DaemonContentHash = `sha256:${string}`;

export function isDaemonContentHash(value: unknown): value is DaemonContentHash {
  return typeof value === 'string' && /^sha256:[0-9a-f]{64}$/.test(value);
}

export type DaemonIgnoreMatch = 'file' | 'directory' | null;
export type DaemonFileType = 'file' | 'directory' | 'symlink' | 'other';

export interface DaemonTextFileFacts {
  path: string;
  sizeBytes: number;
  hash: DaemonContentHash;
  encoding: string;
  bom: boolean;
  lineEnding: 'lf' | 'crlf';
  matchedIgnore: DaemonIgnoreMatch;
}

export interface DaemonWorkspaceFile extends DaemonTextFileFacts {
  kind: 'file';
  content: string;
  returnedBytes: number;
  truncated: boolean;
  originalLineCount: number | null;
}

export interface DaemonWorkspaceFileBytes {
  kind: 'file_bytes';
  path: string;
  offset: number;
  sizeBytes: number;
  returnedBytes: number;
  truncated: boolean;
  contentBase64: string;
  /** Only if the window covers the whole file. */
  hash?: DaemonContentHash;
}

export interface DaemonWorkspaceFileWriteRequest {
  path: string;
  content: string;
  mode: 'create' | 'replace';
  /** Required for `replace`. */
  expectedHash?: DaemonContentHash;
  bom?: boolean;
  encoding?: string;
  lineEnding?: 'lf' | 'crlf';
}

export interface DaemonWorkspaceFileWriteResult extends DaemonTextFileFacts {
  kind: 'file_write';
  mode: 'create' | 'replace';
  created: boolean;
}

export interface DaemonWorkspaceFileEditRequest {
  path: string;
  /** It must occur once. */
  oldText: string;
  newText: string;
  expectedHash: DaemonContentHash;
}

export interface DaemonWorkspaceFileEditResult extends DaemonTextFileFacts {
  kind: 'file_edit';
  replacements: 1;
}

export interface DaemonFileStat {
  kind: 'stat';
  path: string;
  type: DaemonFileType;
  sizeBytes: number;
  modifiedMs: number;
}

export interface DaemonDirList {
  kind: 'list';
  path: string;
  entries: { name: string; kind: DaemonFileType; ignored: boolean }[];
  truncated: boolean;
  matchedIgnore: DaemonIgnoreMatch;
}

export interface DaemonGlobResult {
  kind: 'glob';
  pattern: string;
  cwd: string;
  matches: string[];
  count: number;
  truncated: boolean;
  durationMs: number;
}
