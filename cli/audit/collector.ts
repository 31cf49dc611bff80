// OTLP over HTTP, in its JSON encoding. OpenTelemetry's own exporter cannot use a session's proxy and certificates.

import { setTimeout as sleep } from 'node:timers/promises';
import { brand } from '../base/brand.ts';
import { build } from '../base/build.ts';
import { messageOf, UserError } from '../base/errors.ts';
import type { JsonObject } from '../base/json.ts';
import { displayUrl, parseHttpUrl } from '../base/text/urls.ts';
import type { Network } from '../host/network/network.ts';
import { post, release } from '../host/network/post.ts';
import type { Warn } from '../settings/environment.ts';

const MOST_WAITING = 1000;
const REQUEST_LIMIT_MS = 10_000;
/** How long the end of a session waits for a collector that has been answering. */
const LAST_SEND_MS = 1000;
/** One that has not answered yet gets this long from the start of the session. */
const FIRST_ANSWER_MS = 300;
const SEVERITY_INFO = 9;

function anyValue(value: unknown): JsonObject {
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  if (typeof value === 'boolean') return { boolValue: value };
  return Number.isInteger(value) ? { intValue: String(value) } : { stringValue: String(value) };
}

const attributesOf = (fields: JsonObject): JsonObject[] =>
  Object.entries(fields).flatMap(([key, value]) =>
    value === undefined || value === null ? [] : [{ key, value: anyValue(value) }],
  );

function exportRequest(records: readonly JsonObject[]): JsonObject {
  const logRecords = records.map(({ time, ...fields }) => ({
    timeUnixNano: `${Date.parse(String(time))}000000`,
    severityNumber: SEVERITY_INFO,
    body: anyValue(fields.event),
    attributes: attributesOf(fields),
  }));
  const resource = { attributes: attributesOf({ 'service.name': brand.command, 'service.version': build.version }) };
  return { resourceLogs: [{ resource, scopeLogs: [{ scope: { name: 'audit' }, logRecords }] }] };
}

/** Sends in the background, one request at a time. What could not be sent goes with the next record. */
export class Collector {
  private waiting: JsonObject[] = [];
  private sending: Promise<void> | undefined;
  private state: 'unknown' | 'answering' | 'failing' = 'unknown';
  private request: AbortController | undefined;
  private hasWarned = false;
  private readonly startedAt = Date.now();
  private readonly url: URL;

  constructor(
    endpoint: string,
    private readonly network: Network,
    private readonly warn: Warn,
  ) {
    const url = parseHttpUrl(endpoint);
    if (url === undefined)
      throw new UserError(
        `The otlpEndpoint "${displayUrl(endpoint)}" is not an http or https address. Write it like http://collector:4318.`,
      );
    url.pathname = url.pathname.replace(/(\/v1\/logs)?\/*$/, '/v1/logs');
    this.url = url;
  }

  send(record: JsonObject): void {
    if (this.waiting.push(record) > MOST_WAITING) this.waiting.shift();
    this.sending ??= this.sendAll().finally(() => {
      this.sending = undefined;
    });
  }

  async close(): Promise<void> {
    const waitAtMost = (ms: number): Promise<unknown> =>
      Promise.race([this.sending, sleep(Math.max(ms, 0), undefined, { ref: false })]);
    if (this.state === 'unknown') await waitAtMost(this.startedAt + FIRST_ANSWER_MS - Date.now());
    if (this.state === 'answering') await waitAtMost(LAST_SEND_MS);
    if (this.sending !== undefined) this.fail('it did not answer in time');
    this.request?.abort();
  }

  private fail(cause: string): void {
    const advice = 'Check that it takes OTLP over HTTP, usually on port 4318.';
    if (!this.hasWarned) this.warn(`Audit records are not reaching ${displayUrl(this.url.href)} (${cause}). ${advice}`);
    [this.state, this.hasWarned] = ['failing', true];
  }

  private async sendAll(): Promise<void> {
    while (this.waiting.length > 0) {
      const [records, request] = [this.waiting.splice(0), new AbortController()];
      const timer = setTimeout(() => request.abort(), REQUEST_LIMIT_MS).unref();
      this.request = request;
      try {
        const sent = {
          headers: { 'content-type': 'application/json' },
          body: JSON.stringify(exportRequest(records)),
          signal: request.signal,
        };
        const { status, body } = await post(this.network, this.url, sent);
        await release(body);
        if (status >= 300) throw new UserError(`it answered ${status}`);
        this.state = 'answering';
      } catch (error) {
        this.waiting = [...records, ...this.waiting].slice(-MOST_WAITING);
        return this.fail(messageOf(error));
      } finally {
        clearTimeout(timer);
      }
    }
  }
}
