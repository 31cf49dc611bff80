import { randomUUID } from 'node:crypto';
import { isObject, type JsonObject } from '../../../base/json.ts';

const GONE = 'the client has closed its input.';

/** The agent's own control requests to the program that drives it. */
export class ControlClient {
  private readonly open = new Map<
    string,
    { resolve: (response: JsonObject) => void; reject: (error: Error) => void }
  >();
  private isGone = false;

  constructor(private readonly write: (message: JsonObject) => void) {}

  ask(request: JsonObject, id: string = randomUUID()): Promise<JsonObject> {
    if (this.isGone) return Promise.reject(new Error(GONE));
    this.write({ type: 'control_request', request_id: id, request });
    return new Promise((resolve, reject) => this.open.set(id, { resolve, reject }));
  }

  takeResponse({ request_id: id, subtype, response, error }: JsonObject): void {
    const waiting = this.open.get(String(id));
    this.open.delete(String(id));
    if (subtype === 'success') waiting?.resolve(isObject(response) ? response : {});
    else waiting?.reject(new Error(String(isObject(error) ? error.message : error)));
  }

  /** Tells the client that an answer is no longer wanted. */
  withdraw(id: string): void {
    if (this.open.delete(id)) this.write({ type: 'control_cancel_request', request_id: id });
  }

  hangUp(): void {
    this.isGone = true;
    for (const id of [...this.open.keys()]) this.takeResponse({ request_id: id, error: GONE });
  }
}
