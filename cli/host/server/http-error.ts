import type { JsonObject } from '../../base/json.ts';

/** An answer other than success. Its body is `{ error: message, ...fields }`. */
export class HttpError extends Error {
  readonly status: number;
  readonly fields: JsonObject;
  readonly headers: Readonly<Record<string, string>>;

  constructor(status: number, message: string, fields: JsonObject = {}, headers: Record<string, string> = {}) {
    super(message);
    this.status = status;
    this.fields = fields;
    this.headers = headers;
  }

  get body(): JsonObject {
    return { error: this.message, ...this.fields };
  }
}
