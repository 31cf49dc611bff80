import { RequestError } from '@agentclientprotocol/sdk';
import { messageOf } from '../../base/errors.ts';
import { NoModelError } from '../../settings/model-sources.ts';

/** Editors show the message alone, so it is ours in full, without the SDK's prefix. */
const withMessage = ({ code, data }: RequestError, message: string): RequestError =>
  new RequestError(code, message, data);

export const invalidParams = (message: string): RequestError => withMessage(RequestError.invalidParams(), message);

function requestErrorOf(error: unknown): RequestError {
  if (error instanceof RequestError) return error;
  const kind = error instanceof NoModelError ? RequestError.authRequired() : RequestError.internalError();
  return withMessage(kind, messageOf(error));
}

/** Wraps a handler, so that its failure reaches the client with its message. */
export function explained<Context, Result>(
  handle: (context: Context) => Result | Promise<Result>,
): (context: Context) => Promise<Result> {
  return async (context) => {
    try {
      return await handle(context);
    } catch (error) {
      throw requestErrorOf(error);
    }
  };
}
