import { codeOf, messageOf, rootCause, UserError } from '../base/errors.ts';
import { isObject } from '../base/json.ts';
import { oneLine } from '../base/terminal-text.ts';
import { displayUrl } from '../base/urls.ts';
import type { ModelEndpoint } from './model.ts';

export class ModelError extends UserError {
  constructor(
    message: string,
    /** The same request may succeed later. */
    readonly transient: boolean,
    readonly retryAfterMs?: number,
  ) {
    super(message);
  }
}

/** An HTTP error, or an error inside a 200 stream, which has no status of its own. */
export interface ServerAnswer {
  readonly status?: number;
  readonly headers?: Headers;
  readonly body: unknown;
}

const TRANSIENT_CODES = new Set(['ECONNRESET', 'EPIPE', 'EAI_AGAIN', 'UND_ERR_SOCKET']);

function failure(endpoint: ModelEndpoint, problem: string, transient: boolean, retryAfterMs?: number): ModelError {
  const message = `The model server at ${displayUrl(endpoint.baseUrl)} ${problem}`;
  return new ModelError(message, transient, retryAfterMs);
}

function describeBody(endpoint: ModelEndpoint, body: unknown): string {
  const said = isObject(body) && body.message !== undefined ? body.message : body;
  const text = typeof said === 'string' ? said : JSON.stringify(said);
  if (/^\s*</.test(text)) return 'a web page';
  // Some servers quote the key that they refuse. Placeholders such as "x" are too short to hide safely.
  const { apiKey = '' } = endpoint;
  return oneLine(apiKey.length >= 6 ? text.replaceAll(apiKey, '***') : text, 400).replace(/\.$/, '');
}

function adviceFor(endpoint: ModelEndpoint, status: number): string {
  if (status === 401 || status === 403) return `${endpoint.apiKey === undefined ? 'Set' : 'Check'} OPENAI_API_KEY.`;
  if (status === 404) return `Check OPENAI_BASE_URL (it usually ends in /v1) and OPENAI_MODEL ("${endpoint.model}").`;
  if (status === 429 || status >= 500) return 'Try again later.';
  return `Check that OPENAI_MODEL ("${endpoint.model}") is a chat model that supports tools.`;
}

function requestedWaitMs(headers: Headers | undefined): number | undefined {
  const value = headers?.get('retry-after');
  if (!value) return undefined;
  const wait = /^[\d.]+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now();
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}

export function serverFailure(endpoint: ModelEndpoint, answer: ServerAnswer): ModelError {
  const inBody = isObject(answer.body) ? Number(answer.body.status_code ?? answer.body.code) : Number.NaN;
  const status = answer.status ?? (inBody >= 400 && inBody < 600 ? inBody : 500);
  const what = answer.status === undefined ? 'reported an error' : `answered ${status}`;
  const problem = `${what}: ${describeBody(endpoint, answer.body)}. ${adviceFor(endpoint, status)}`;
  return failure(endpoint, problem, status === 408 || status === 429 || status >= 500, requestedWaitMs(answer.headers));
}

export function connectionFailure(endpoint: ModelEndpoint, error: unknown, transient = false): ModelError {
  const cause = rootCause(error);
  const code = codeOf(cause) ?? '';
  if (transient || TRANSIENT_CODES.has(code)) {
    return failure(endpoint, `dropped the connection (${messageOf(cause)}). Try again later.`, true);
  }
  const advice = /CERT|SELF_SIGNED|VERIFY/.test(code)
    ? 'If it uses a private certificate authority, name its file in NODE_EXTRA_CA_CERTS.'
    : 'Check that it is running, and check OPENAI_BASE_URL.';
  return failure(endpoint, `cannot be reached (${messageOf(cause)}). ${advice}`, false);
}

export function notAStreamFailure(endpoint: ModelEndpoint, contentType: string): ModelError {
  const what = contentType.includes('html') ? 'a web page' : contentType || 'nothing';
  return failure(endpoint, `sent ${what} in place of a reply. Check OPENAI_BASE_URL (it usually ends in /v1).`, false);
}
