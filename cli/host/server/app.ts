import express, { type ErrorRequestHandler, type Express, type RequestHandler } from 'express';
import { messageOf } from '../../base/errors.ts';
import { isObject } from '../../base/json.ts';
import { type Access, refusalOf } from './guards.ts';
import { HttpError } from './http-error.ts';

export const MAX_BODY_BYTES = 10 * 1024 * 1024;

/** Parses any body as JSON, whatever type it claims, so that `curl -d` works as it is. */
function jsonBody(takesScalars: boolean): RequestHandler {
  const parse = express.json({ limit: MAX_BODY_BYTES, type: () => true, strict: !takesScalars });
  return (request, response, next) =>
    parse(request, response, (error?: unknown) => {
      if (error === undefined) return next();
      const isTooLarge = isObject(error) && error.status === 413;
      next(
        isTooLarge
          ? new HttpError(413, `The request body is over ${MAX_BODY_BYTES / 1024 ** 2} MB. Send less at once.`)
          : new HttpError(400, 'Invalid JSON in request body'),
      );
    });
}

function asHttpError(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  if (error instanceof URIError) return new HttpError(400, 'The path has a broken % escape. Encode it as a URL.');
  return new HttpError(500, messageOf(error));
}

/**
 * An app whose routes, added by `addRoutes`, see only requests that passed the guards, with `request.body` parsed.
 * That body is an object or a list, unless `takesScalars` is set.
 * A route fails by throwing an `HttpError`. Every failure is answered in JSON. `redact` sees each text of a JSON answer.
 */
export function guardedApp(
  access: Access & { readonly takesScalars?: boolean },
  addRoutes: (app: Express) => void,
  redact?: (text: string) => string,
): Express {
  const app = express().disable('x-powered-by').disable('etag');
  if (redact)
    app.set('json replacer', (_key: string, value: unknown) => (typeof value === 'string' ? redact(value) : value));
  app.use((request, _response, next) => next(refusalOf(request, access)));
  app.use(jsonBody(access.takesScalars === true));
  addRoutes(app);
  app.use((request) => {
    throw new HttpError(404, `There is no route ${request.method} ${request.path}.`);
  });
  const answerFailure: ErrorRequestHandler = (error, _request, response, _next) => {
    if (response.headersSent) return void response.destroy();
    const { status, headers, body } = asHttpError(error);
    response.status(status).set(headers).json(body);
  };
  return app.use(answerFailure);
}
