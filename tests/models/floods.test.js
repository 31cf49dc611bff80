// Nothing here is timed. The inputs are so large that work which grew with their square would never finish.
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { replayModel } from '../../cli/models/recording.ts';
import { ObjectScanner } from '../../cli/models/replies/loose-json.ts';
import { ThinkTagSplitter } from '../../cli/models/replies/think-tags.ts';
import { readOverflow } from '../../cli/models/requests/token-limits.ts';
import { scratchFolder } from '../support/files.js';
import { read } from './drafts.js';
import { callsOf, connect, delta, replyTo, send, sendJson, sse, stream } from './support.js';

const DEEP = `${'{"a":'.repeat(10_000)}1${'}'.repeat(10_000)}`;
const TOO_DEEP = [{ name: 'read', input: {}, malformed: true, tooDeep: true }];
const BLOCK = 'x'.repeat(65_536);

const endless =
  (start, piece, status = 200) =>
  ({ response }) => {
    function* pieces() {
      yield start;
      for (;;) yield piece;
    }
    Readable.from(pieces()).pipe(response.writeHead(status, { 'content-type': 'text/event-stream' }));
  };

const geminiPart = (part) => ({ candidates: [{ content: { parts: [part] }, finishReason: 'STOP' }] });
const WIRE = {
  openai: {
    text: (content) => delta({ content }),
    call: (args) => ({ choices: [{ message: { tool_calls: [{ function: { name: 'read', arguments: args } }] } }] }),
  },
  anthropic: {
    text: (text) => ({ type: 'content_block_start', content_block: { type: 'text', text } }),
    call: (input) => ({ type: 'message', content: [{ type: 'tool_use', name: 'read', input }] }),
  },
  gemini: {
    text: (text) => geminiPart({ text }),
    call: (args) => geminiPart({ functionCall: { name: 'read', args } }),
  },
};

describe.each(Object.keys(WIRE))('%s', (protocol) => {
  const { text, call } = WIRE[protocol];

  test.each([
    ['a reply of over 8 million characters', endless('', sse(text(BLOCK)))],
    ['an event of over 16 MB', endless('data: ', BLOCK)],
    ['an event of over 16 MB', endless('', `data: ${BLOCK}\n`)],
    ['an answer of over 16 MB', endless('{"a":"', BLOCK)],
    ['an answer of over 16 MB', endless('', ' '.repeat(65_536))],
    ['an error of over 16 MB', endless('', BLOCK, 500)],
    ['a stream of over 128 MB', endless('', `: ${BLOCK}\n\n`)],
  ])('%s is refused, and not asked for again (%#)', async (excess, step) => {
    const { ask, requests } = await connect([step, 'Never sent.'], { protocol });
    await expect(ask()).rejects.toThrow(`sent ${excess}, which is the limit`);
    expect(requests).toHaveLength(1);
  });

  test('arguments nested too deeply mark the call, in a stream and in a whole body', async () => {
    const json = JSON.stringify(call('DEEP')).replace('"DEEP"', DEEP);
    for (const step of [send(`data: ${json}\n\n`), sendJson(json)])
      expect(callsOf(await replyTo(step, { protocol }))).toEqual(TOO_DEEP);
  });

  test('an error nested too deeply is still told', async () => {
    const error = `{"error":{"code":400,"message":"No","more":${DEEP}}}`;
    // Gemini's SDK loses such an error inside a stream, which then counts as one that broke off.
    const streamed = protocol === 'gemini' ? [] : [send(`data: ${error}\n\n`)];
    for (const step of [...streamed, sendJson(error), sendJson(error, 400)])
      await expect(replyTo(step, { protocol })).rejects.toThrow(/The model server .*: No\./);
  });
});

test('calls without end are refused', async () => {
  const tool_calls = ['read', 'list'].map((name) => ({ function: { name, arguments: '{}' } }));
  const step = endless('', sse(delta({ tool_calls })));
  await expect(replyTo(step)).rejects.toThrow('over 1000 calls');
});

test('deep arguments are marked as text, as written calls and in a recording', async () => {
  const tools = [{ name: 'read', description: '', parameters: { properties: { a: { type: 'object' } } } }];
  for (const fields of [
    { tool_calls: [{ function: { name: 'read', arguments: DEEP } }] },
    { content: `<tool_call>{"name":"read","arguments":${DEEP}}</tool_call>` },
    { content: `<function=read><parameter=a>${DEEP}</parameter></function>` },
  ]) {
    const { ask } = await connect([stream(delta(fields))]);
    expect(callsOf(await ask(undefined, { tools }))).toEqual(TOO_DEEP);
  }
  const saved = `{"format":"qwen-recording","formatVersion":1}\n{"calls":[{"name":"read","input":${DEEP}}]}`;
  const replay = await replayModel(`${scratchFolder({ saved })}/saved`);
  expect(callsOf(await replay({}, {}))).toEqual(TOO_DEEP);
});

test('a tool whose schema is nested too deeply is left out', async () => {
  const { ask, notices } = await connect(['Done.']);
  await ask(undefined, { tools: [{ name: 'deep', description: '', parameters: JSON.parse(DEEP) }] });
  expect(notices()).toEqual([expect.stringContaining('nested over 100 levels')]);
});

test.each([
  ['', '<tool_call>{</tool_call>'],
  ['', '<tool_call>{"'],
  ['', '<tool_call>{\\"'],
  ['`', '<function='],
  ['', '`a` <function=no> '],
  ['<function=read><parameter=path>', '</parameter> '],
  ['<tool_call>read<arg_key>path</arg_key><arg_value>', '</arg_value> '],
  ['', '<tool_call> '],
  ['', '[TOOL_CALLS]'],
  ['', '<|im_end|>'],
  ['', 'a</think>'],
  ['', '`</think>` '],
  ['', '<think>a</think>'],
  ['', '<function=read></function></think>'],
  ['', '<function=read><parameter=path></think>'],
  ['', '{"name"</think>'],
  ['', '{"name":"no"} '],
  ['{"name":"read","arguments":', "['a',"],
])('%j and a flood of %j run nothing', (start, piece) => {
  expect(read([start + piece.repeat(60_000)]).runnable).toEqual([]);
});

test('a flood of closing tags in one long code block stays text', () => {
  const text = `\`\`\`\n${'</think>\n'.repeat(60_000)}\`\`\``;
  expect(read([text]).text === text).toBe(true);
});

test('a long run of spaces before the first word is kept', () => {
  let length = 0;
  const splitter = new ThinkTagSplitter({ onText: (text) => (length += text.length) });
  for (let count = 0; count < 1_000_000; count++) splitter.add('    ');
  splitter.end();
  expect(length).toBe(4_000_000);
});

test('a refusal full of digits is read', () => {
  const complaint = `${'1'.repeat(2_000_000)} ${'input token count'.repeat(200_000)} prompt is too long: 9 > 8 maximum`;
  expect(readOverflow({ status: 400, complaint })).toEqual({ limitTokens: 8, promptTokens: 9 });
});

test('the scanner finds the end of any object, however it is split', () => {
  fc.assert(
    fc.property(fc.dictionary(fc.string(), fc.jsonValue()), fc.nat(), (value, place) => {
      const [json, scanner] = [JSON.stringify(value), new ObjectScanner()];
      const cut = place % json.length;
      expect(scanner.read(json.slice(0, cut)) + scanner.read(`${json.slice(cut)}}x`)).toBe(json.length);
      expect(scanner.state).toBe('closed');
    }),
  );
});
