import { codeOf, messageOf } from '../../../base/errors.ts';
import { HttpError } from '../../../host/server/http-error.ts';

const STATUSES = {
  parse_error: 400,
  path_outside_workspace: 400,
  symlink_escape: 400,
  untrusted_workspace: 403,
  permission_denied: 403,
  path_not_found: 404,
  hash_mismatch: 409,
  file_already_exists: 409,
  file_too_large: 413,
  binary_file: 422,
  text_not_found: 422,
  ambiguous_text_match: 422,
  internal_error: 500,
  io_error: 503,
} as const;

type FileErrorKind = keyof typeof STATUSES;

export class FileError extends HttpError {
  constructor(errorKind: FileErrorKind, message: string, hint?: string) {
    super(STATUSES[errorKind], message, { errorKind, hint, status: STATUSES[errorKind] });
  }
}

/** The system's own message is not passed on, since it holds absolute paths. */
export function asFileError(error: unknown, path: string): HttpError {
  if (error instanceof HttpError) return error;
  const code = codeOf(error);
  switch (code) {
    case 'ENOENT':
    case 'ENOTDIR':
      return new FileError('path_not_found', `${path} or its folder does not exist.`, 'No route makes folders.');
    case 'EACCES':
    case 'EPERM':
    case 'EROFS':
      return new FileError('permission_denied', `The system refused access to ${path}.`, 'Check its mode and owner.');
    case 'ELOOP':
      return new FileError('symlink_escape', `${path} is a link that cannot be followed.`, 'Name the file itself.');
    case 'EEXIST':
      return new FileError('file_already_exists', `${path} already exists.`, 'Use mode "replace" with its hash.');
    case 'EISDIR':
    case 'ENXIO':
      return new FileError('parse_error', `${path} is not a regular file.`);
    case 'ENAMETOOLONG':
      return new FileError('parse_error', 'The path is too long for this file system.');
    default:
      return code !== undefined && /^E[A-Z]+$/.test(code)
        ? new FileError('io_error', `The file system failed on ${path} with ${code}.`, 'Check the disk and try again.')
        : new FileError('internal_error', messageOf(error));
  }
}
