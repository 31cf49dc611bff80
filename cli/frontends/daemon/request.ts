import type { Request, Response } from 'express';
import { isObject, type JsonObject } from '../../base/json.ts';
import { HttpError } from '../../host/server/http-error.ts';

export const MAX_PATH_LENGTH = 4096;

export function bodyOf(request: Request): JsonObject {
  return isObject(request.body) ? request.body : {};
}

/** The number, if the value is plain digits and in range. */
export function wholeNumberIn(value: unknown, least: number, most = Number.MAX_SAFE_INTEGER): number | undefined {
  const number = typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : Number.NaN;
  return number >= least && number <= most ? number : undefined;
}

export function clientIdOf(request: Request): string | undefined {
  const clientId = request.get('x-qwen-client-id');
  if (clientId === undefined || /^[A-Za-z0-9._:-]{1,128}$/.test(clientId)) return clientId;
  const message = 'X-Qwen-Client-Id must be 1 to 128 letters, digits or "._:-". Send the id that the daemon issued.';
  throw new HttpError(400, message, { code: 'invalid_client_id' });
}

export function unknownClient(clientId: string): HttpError {
  const message = 'That client id is not valid here. Attach to the session, and send the id that comes back.';
  return new HttpError(400, message, { code: 'invalid_client_id', clientId });
}

/** Aborts if the client hangs up before it has its answer. */
export function hangUpSignal(response: Response): AbortSignal {
  const controller = new AbortController();
  if (response.destroyed) controller.abort();
  response.on('close', () => response.writableEnded || controller.abort());
  return controller.signal;
}
