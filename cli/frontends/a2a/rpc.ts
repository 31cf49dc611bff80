/** One JSON-RPC request to its answer, whatever binding carries them. */

import { Extensions } from '@a2a-js/sdk';
import { isLegacyJsonRpcMethod, isV1JsonRpcMethod } from '@a2a-js/sdk/compat/v0_3';
import { LegacyJsonRpcTransportHandler } from '@a2a-js/sdk/compat/v0_3/server';
import { A2A_ERROR_CODE, RequestMalformedError, VersionNotSupportedError } from '@a2a-js/sdk/errors';
import { type A2ARequestHandler, JsonRpcTransportHandler, ServerCallContext } from '@a2a-js/sdk/server';
import * as z from 'zod/mini';
import { isObject, type JsonObject } from '../../base/json.ts';
import { executeCommand, listCommands } from './commands.ts';
import { requestHandler } from './handler.ts';
import { quoted } from './incoming.ts';
import type { Caller } from './send-message.ts';
import type { Tasks } from './tasks.ts';

/** The SDK's translators trust their input, so a wrong type would surface as an internal error, or in a later answer. */

const text = z.string('a string');
const count = z.coerce.number('a whole number').check(z.gte(0, '0 or more'), z.multipleOf(1, 'a whole number'));
const object = (fields: Record<string, z.ZodMiniType>): z.ZodMiniType => z.looseObject(fields, 'an object');
const withOptional = (fields: Record<string, z.ZodMiniType>): z.ZodMiniType =>
  object(Object.fromEntries(Object.entries(fields).map(([name, schema]) => [name, z.nullish(schema)])));

function hasContentOfItsKind(part: unknown): boolean {
  const { kind, ...content } = part as JsonObject;
  return (kind !== 'text' && kind !== 'data' && kind !== 'file') || (content[kind] ?? null) !== null;
}

const file = withOptional({ bytes: text, mimeType: text, name: text });
const part = withOptional({ text, raw: text, file }).check(
  z.refine(hasContentOfItsKind, 'a part with the field that its kind names'),
);
const webhook = withOptional({ id: text, url: text, token: text });

/** The fields of both versions. No name has two meanings. */
const ANY_METHOD = withOptional({
  id: text,
  taskId: text,
  historyLength: count,
  pushNotificationConfig: webhook,
  message: withOptional({ messageId: text, taskId: text, contextId: text, parts: z.array(part, 'a list') }),
  configuration: withOptional({
    historyLength: count,
    pushNotificationConfig: webhook,
    taskPushNotificationConfig: webhook,
  }),
});
const SET_WEBHOOK = object({ taskId: text, pushNotificationConfig: webhook });

function assertWellFormed(method: string, params: JsonObject): void {
  const schema = method === 'tasks/pushNotificationConfig/set' ? SET_WEBHOOK : ANY_METHOD;
  const issue = schema.safeParse(params).error?.issues[0];
  if (issue) throw new RequestMalformedError(`Give ${issue.path.join('.')} as ${issue.message}.`);
}

type Id = string | number | null;
type Frames = AsyncIterable<JsonObject>;
/** A stream never throws: a failure is its last frame. */
type Answer = { readonly single: JsonObject } | { readonly stream: Frames };

interface Delivery {
  /** Service parameters, with keys in lower case. */
  readonly parameters: Readonly<Record<string, unknown>>;
  readonly defaultVersion: string;
  /** Whether a command's updates may follow its result. */
  readonly canStream: boolean;
  readonly signal: AbortSignal;
}

export function idOf(request: unknown): Id {
  const id = isObject(request) ? request.id : null;
  return typeof id === 'string' || Number.isInteger(id) ? (id as Id) : null;
}

export const errorFrame = (id: Id, code: number, message: string): JsonObject => ({
  jsonrpc: '2.0',
  id,
  error: { code, message },
});

export const PARSE_ERROR = errorFrame(null, A2A_ERROR_CODE.PARSE_ERROR, 'The request is not valid JSON.');

export function extensionsOf(parameters: Delivery['parameters']): string[] {
  return Extensions.parseServiceParameter(String(parameters['a2a-extensions'] ?? parameters['x-a2a-extensions'] ?? ''));
}

function callerOf({ parameters, defaultVersion, signal }: Delivery): Caller {
  const version = String(parameters['a2a-version'] || defaultVersion).trim();
  if (!/^(0\.3|1\.0)(\.\d+)?$/.test(version))
    throw new VersionNotSupportedError(`A2A-Version is ${quoted(version)}. Use 0.3 or 1.0.`);
  return { isLegacy: version.startsWith('0'), extensions: extensionsOf(parameters), signal };
}

function failureFrame(id: Id, error: unknown, isLegacy: boolean): JsonObject {
  const body = isLegacy
    ? LegacyJsonRpcTransportHandler.mapToLegacyJSONRPCError(error)
    : JsonRpcTransportHandler.mapToJSONRPCError(error);
  return { jsonrpc: '2.0', id, error: body };
}

async function* framesOf(source: Frames, id: Id, isLegacy: boolean): Frames {
  try {
    for await (const frame of source) {
      const { result } = frame;
      // The SDK marks only the states that end a task.
      const isPause = isObject(result) && isObject(result.status) && result.status.state === 'input-required';
      yield isPause && result.kind === 'status-update' ? { ...frame, result: { ...result, final: true } } : frame;
    }
  } catch (error) {
    yield failureFrame(id, error, isLegacy);
  }
}

async function throughSdk(handler: A2ARequestHandler, request: JsonObject, isLegacy: boolean): Promise<Answer> {
  const transport = isLegacy ? new LegacyJsonRpcTransportHandler(handler) : new JsonRpcTransportHandler(handler);
  const answer: object = await transport.handle(request, new ServerCallContext());
  if (Symbol.asyncIterator in answer) return { stream: framesOf(answer as Frames, idOf(request), isLegacy) };
  return { single: answer as JsonObject };
}

async function runCommand(
  tasks: Tasks,
  id: Id,
  params: JsonObject,
  caller: Caller,
  canStream: boolean,
): Promise<Answer> {
  const { result, events } = await executeCommand(tasks, params, caller.signal);
  const single = { jsonrpc: '2.0', id, result };
  if (!canStream) return { single };
  // The updates are a subscription's, so that the SDK writes them in the caller's version.
  const method = caller.isLegacy ? 'tasks/resubscribe' : 'SubscribeToTask';
  const request = { jsonrpc: '2.0', id, method, params: { id: result.execution_id } };
  const updates =
    events &&
    (await throughSdk({ ...requestHandler(tasks, caller), resubscribe: () => events }, request, caller.isLegacy));
  async function* stream(): Frames {
    yield single;
    if (updates && 'stream' in updates) yield* updates.stream;
  }
  return { stream: stream() };
}

export async function answerRequest(tasks: Tasks, request: unknown, delivery: Delivery): Promise<Answer> {
  const id = idOf(request);
  if (
    !isObject(request) ||
    request.jsonrpc !== '2.0' ||
    typeof request.method !== 'string' ||
    (request.id ?? null) !== id
  ) {
    const advice = 'Send one object with "jsonrpc":"2.0", a method, and a string or whole number as its id.';
    return { single: errorFrame(id, A2A_ERROR_CODE.INVALID_REQUEST, advice) };
  }
  const [method, params] = [request.method, request.params ?? {}];
  let isLegacy = false;
  try {
    const caller = callerOf(delivery);
    isLegacy = caller.isLegacy;
    if (!isObject(params)) throw new RequestMalformedError('Give params as an object.');
    if (method === 'commands/get') return { single: { jsonrpc: '2.0', id, result: await listCommands(tasks, params) } };
    if (method === 'command/execute') return await runCommand(tasks, id, params, caller, delivery.canStream);
    if (!(isLegacy ? isLegacyJsonRpcMethod(method) : isV1JsonRpcMethod(method))) {
      const advice = `A2A ${isLegacy ? '0.3' : '1.0'} has no method ${quoted(method)}. A2A-Version selects the version.`;
      return { single: errorFrame(id, A2A_ERROR_CODE.METHOD_NOT_FOUND, advice) };
    }
    assertWellFormed(method, params);
    // The SDK takes a 0.3 configuration without `blocking` to mean false.
    const waits = isLegacy &&
      isObject(params.configuration) && { configuration: { blocking: true, ...params.configuration } };
    return await throughSdk(requestHandler(tasks, caller), { ...request, params: { ...params, ...waits } }, isLegacy);
  } catch (error) {
    return { single: failureFrame(id, error, isLegacy) };
  }
}
