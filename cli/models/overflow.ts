import { UserError } from '../base/errors.ts';

/** The prompt does not fit the model's window. The session compacts its history and asks again. */
export class ContextOverflowError extends UserError {
  constructor(
    message: string,
    /** The window's size, if the server named it. */
    readonly limitTokens?: number,
  ) {
    super(message);
  }
}
