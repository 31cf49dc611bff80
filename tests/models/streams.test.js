import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { anthropicProtocol } from '../../cli/models/anthropic/anthropic.ts';
import { PLAIN_DIALECT } from '../../cli/models/dialect.ts';
import { geminiProtocol } from '../../cli/models/gemini/gemini.ts';
import { openAiProtocol } from '../../cli/models/openai/openai.ts';
import { ReplyDraft } from '../../cli/models/replies/draft.ts';
import { eventBytes } from '../../cli/models/transport/event-bytes.ts';
import { PROJECT_ROOT, readJson } from '../support/files.js';
import { connect, extended, TOOLS, user } from './support.js';

const SHARED = join(PROJECT_ROOT, '..', 'shared');
const FOLDER = join(SHARED, 'data', 'streams');
const names = existsSync(FOLDER) ? readdirSync(FOLDER).flatMap((file) => /^(.*)\.sse$/.exec(file)?.[1] ?? []) : [];
const isSkipped = !existsSync(SHARED);
if (isSkipped) console.warn(`The recorded streams are not in ${FOLDER}, so their tests are skipped.`);

const PROTOCOLS = { openai: openAiProtocol, anthropic: anthropicProtocol, gemini: geminiProtocol };
/** Its `completion_tokens` leaves these out, and a reply's usage includes them. */
const UNCOUNTED_REASONING = { 'xai-reasoning-parallel-tools': 266 };

/** Decodes with no socket between, which would join the packets again. */
async function decode(authType, packets) {
  const endpoint = { authType, model: 'recorded', baseUrl: 'http://127.0.0.1:4', generation: {}, origins: {} };
  const request = { system: '', messages: [user('Hello')], tools: TOOLS };
  const shown = { text_delta: '', reasoning_delta: '' };
  const draft = new ReplyDraft(endpoint, request, ({ type, text }) => {
    shown[type] += text;
  });
  const protocol = PROTOCOLS[authType](endpoint);
  const exchange = { post: async () => eventBytes(endpoint, packets, 'text/event-stream') };
  const error = await protocol
    .receive(protocol.encode(request, PLAIN_DIALECT), exchange, draft)
    .catch((thrown) => thrown);
  return { shown, error, finishReason: draft.finishReason || null, reply: error ? undefined : draft.finish() };
}

function expectDecoded(name, expected, { shown, error, finishReason, reply }) {
  const tidy = (text) => (expected.thinkTags ? text.trim() : text);
  expect([tidy(shown.text_delta), tidy(shown.reasoning_delta)]).toEqual([expected.text, expected.reasoning]);
  expect(finishReason).toBe(expected.finishReason);
  expect(error?.answer.message).toBe(expected.error);
  if (expected.error) return;
  expect([reply.text, reply.reasoning]).toEqual([shown.text_delta, shown.reasoning_delta]);
  expect(reply.calls.map((call) => ({ name: call.name, args: call.input }))).toEqual(expected.toolCalls);
  const { inputTokens, outputTokens, thoughtTokens = UNCOUNTED_REASONING[name] ?? 0 } = expected.usage ?? {};
  expect(reply.usage).toMatchObject(
    expected.usage ? { inputTokens, outputTokens: outputTokens + thoughtTokens } : { estimated: true },
  );
}

function* cutAt(bytes, places) {
  for (const [index, end] of [...places, bytes.length].entries()) yield bytes.subarray(places[index - 1] ?? 0, end);
}

test.skipIf(isSkipped)('all 33 recordings are there', () => {
  expect(names, `The recorded streams belong in ${FOLDER}`).toHaveLength(33);
});

describe.each(names)('%s', (name) => {
  const bytes = readFileSync(join(FOLDER, `${name}.sse`));
  const expected = readJson(FOLDER, `${name}.expected.json`);
  const check = async (places) => expectDecoded(name, expected, await decode(expected.protocol, cutAt(bytes, places)));

  test('decodes one byte at a time', () => check([...bytes.keys()].slice(1)));

  test('decodes wherever it is split', () => {
    const places = fc.uniqueArray(fc.integer({ min: 1, max: bytes.length - 1 }), { maxLength: 40 });
    const property = fc.asyncProperty(places, (each) => check(each.toSorted((one, other) => one - other)));
    return fc.assert(property, { numRuns: 10, examples: [[[]]] });
  });

  if (!expected.signatures?.length) return;
  test('its signatures go back unchanged, in order', async () => {
    const replay = ({ response }) => response.writeHead(200).end(bytes);
    const { ask, bodies } = await connect([replay, 'Done.'], { protocol: expected.protocol });
    await ask([...extended([user('Hello')], await ask()), user('Go on')]);
    const sent = [...JSON.stringify(bodies()[1]).matchAll(/"(?:signature|thoughtSignature|data)":"([^"]+)"/g)];
    expect(sent.map(([, signature]) => signature)).toEqual(expected.signatures);
  });
});
