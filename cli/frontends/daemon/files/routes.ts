import type { Express, Request, RequestHandler } from 'express';
import type { JsonObject } from '../../../base/json.ts';
import { cutText } from '../../../base/text/terminal.ts';
import { HttpError } from '../../../host/server/http-error.ts';
import { loadConfiguration } from '../../../settings/configuration.ts';
import type { Daemon } from '../daemon.ts';
import { bodyOf, clientIdOf, hangUpSignal, MAX_PATH_LENGTH, unknownClient } from '../request.ts';
import type { Secrets } from '../secrets.ts';
import { asFileError, FileError } from './file-error.ts';
import { globFiles, listFolder } from './folders.ts';
import { type IgnoreMatch, matchedIgnore } from './ignore-rules.ts';
import { locate } from './place.ts';
import { readBytes, readText, statPath } from './read.ts';
import { editText, writeText } from './write.ts';

type Operation = (
  root: string,
  fields: JsonObject,
  call: { secrets: Secrets; hangUp: AbortSignal },
) => Promise<JsonObject>;

const READS = {
  '/file': readText,
  '/file/bytes': readBytes,
  '/stat': statPath,
  '/list': listFolder,
  '/glob': globFiles,
};
const WRITES = { '/file/write': writeText, '/file/edit': editText };

/** Trust is read for each write, so that a refusal holds from the moment that it is saved. */
async function assertMayWrite({ options, sessions }: Daemon, request: Request): Promise<void> {
  if (options.token === undefined) {
    const message = 'Writing needs a daemon with a token. Restart it with QWEN_SERVER_TOKEN set.';
    throw new HttpError(401, message, { code: 'token_required' });
  }
  const clientId = clientIdOf(request);
  if (clientId !== undefined && !sessions.all().some((session) => session.hasClient(clientId))) {
    throw unknownClient(clientId);
  }
  const { trust } = await loadConfiguration({ folder: options.root, flags: {}, env: process.env });
  if (trust !== 'untrusted') return;
  throw new FileError('untrusted_workspace', 'The workspace is marked DO_NOT_TRUST.', 'Edit trustedFolders.json.');
}

function ignoreMatchOf(root: string, path: string, isFolder: boolean): Promise<IgnoreMatch> {
  return locate(root, path)
    .then(({ entry }) => matchedIgnore(root, entry, isFolder))
    .catch(() => null);
}

function audited(daemon: Daemon, route: string, operation: Operation): RequestHandler {
  const { root } = daemon.options;
  return async (request, response) => {
    response.set({ 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' });
    const isWrite = request.method === 'POST';
    const fields = isWrite ? bodyOf(request) : request.query;
    const named = fields.path ?? fields.pattern;
    const path = typeof named === 'string' ? cutText(named, MAX_PATH_LENGTH + 1) : '';
    const entry = { route, clientId: request.get('x-qwen-client-id')?.slice(0, 128), path };
    try {
      if (isWrite) await assertMayWrite(daemon, request);
      const answer = await operation(root, fields, { secrets: daemon.secrets, hangUp: hangUpSignal(response) });
      const { matchedIgnore = await ignoreMatchOf(root, path, answer.type === 'directory') } = answer;
      daemon.secrets.log('fs.access', { ...entry, matchedIgnore });
      response.status(answer.created === true ? 201 : 200).json(answer);
    } catch (error) {
      const failure = asFileError(error, path);
      const errorKind = failure.fields.errorKind ?? failure.fields.code;
      daemon.secrets.log('fs.denied', { ...entry, errorKind, matchedIgnore: await ignoreMatchOf(root, path, false) });
      throw failure;
    }
  };
}

export function addReadRoutes(app: Express, daemon: Daemon): void {
  for (const [path, read] of Object.entries(READS)) app.get(path, audited(daemon, `GET ${path}`, read));
}

/** These check the client id themselves, after the token, so they are added before the common check. */
export function addWriteRoutes(app: Express, daemon: Daemon): void {
  for (const [path, write] of Object.entries(WRITES)) app.post(path, audited(daemon, `POST ${path}`, write));
}
