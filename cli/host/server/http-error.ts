import type { JsonObject } from '../../base/json.ts';

/** An answer other than success. Its body is `{ error: message, ...fields }`. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly fields: JsonObject = {},
    readonly headers: Readonly<Record<string, string>> = {},
  ) {
    super(message);
  }

  get body(): JsonObject {
    return { error: this.message, ...this.fields };
  }
}
