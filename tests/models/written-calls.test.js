import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ReplyDraft } from '../../cli/models/replies/draft.ts';
import { call } from '../support/scripted-model.js';
import { callsOf, connect, extended, replyTo, TOOLS, user } from './support.js';

const parameter = ([key, value]) => `<parameter=${key}>\n${value}\n</parameter>\n`;
const written = (name, input) => `<function=${name}>\n${Object.entries(input).map(parameter).join('')}</function>`;
const wrapped = (inner) => `<tool_call>\n${inner}\n</tool_call>`;
const READ = call('read', { path: 'a', limit: 5 });
const MARKUP = written(READ.name, READ.input);

function read(fragments, { tools = TOOLS, finishReason = 'stop' } = {}) {
  let shown = '';
  const draft = new ReplyDraft(
    { authType: 'openai', model: 'm' },
    { system: '', messages: [], tools },
    ({ type, text }) => {
      if (type === 'text_delta') shown += text;
    },
  );
  for (const fragment of fragments) draft.addText(fragment);
  const shownEarly = shown;
  draft.finishReason = finishReason;
  const reply = draft.finish();
  expect(shown).toBe(reply.text);
  return { text: reply.text, reasoning: reply.reasoning, calls: callsOf(reply), shownEarly };
}

test.each([
  ['bare', MARKUP],
  ['wrapped', wrapped(MARKUP)],
  ['with only the closing wrapper', `${MARKUP}\n</tool_call>\n`],
  ['on one line', '<function=read><parameter=path>a</parameter><parameter=limit>5</parameter></function>'],
  ['as JSON', wrapped('{"name": "read", "arguments": {"path": "a", "limit": 5}}')],
  ['as JSON with quoted arguments', wrapped(JSON.stringify({ name: 'read', arguments: JSON.stringify(READ.input) }))],
])('a call written %s is recovered, and never shown', (_, markup) => {
  expect(read(`Let me look.\n${markup}`)).toMatchObject({
    text: 'Let me look.\n',
    shownEarly: 'Let me look.\n',
    calls: [READ],
  });
});

test('several calls are recovered, with the text around them', () => {
  const reply = read([`\`\`\`\ncode\n\`\`\`\n${wrapped(MARKUP)}\nand ${MARKUP}\nthen.`]);
  expect(reply).toMatchObject({ text: '```\ncode\n```\nand then.', calls: [READ, READ] });
});

test.each([
  ['in a code fence', `\`\`\`xml\n${MARKUP}\n\`\`\``],
  ['in a longer fence around a shorter', `\`\`\`\`\n\`\`\`\n${MARKUP}\n\`\`\`\n\`\`\`\``],
  ['in a tilde fence', `~~~\n${wrapped(MARKUP)}\n~~~`],
  ['in a fence in a list', `- \`\`\`\n  ${MARKUP}\n  \`\`\``],
  ['in inline code', 'Write `<function=read></function>` to call it.'],
  ['to no real tool', wrapped(written('erase', { path: 'a' }))],
  ['as JSON, to no real tool', wrapped('{"name":"erase"}')],
  ['as JSON with no wrapper', '{"name":"read","arguments":{}}'],
  ['that is not closed', MARKUP.replace('</function>', '')],
  ['with a parameter that is not closed', MARKUP.replace('</parameter>', '')],
  ['inside a broken call', `<function=write>\n<parameter=content>\n${MARKUP}`],
])('markup %s stays text', (_, text) => {
  expect(read(text)).toMatchObject({ text, calls: [] });
});

test('a written call that the token limit cut is malformed', () => {
  const reply = read('<tool_call>\n<function=write>\n<parameter=content>\nhal', { finishReason: 'length' });
  expect(reply).toMatchObject({ text: '', calls: [{ name: 'write', input: {}, malformed: true }] });
});

test.each([
  [{ type: 'string' }, '{"a": 1}', '{"a": 1}'],
  [{ type: 'string' }, '\n  indented\n', '\n  indented\n'],
  [{ type: 'string' }, `\`\`\`\n${MARKUP}`, `\`\`\`\n${MARKUP}`],
  [{ type: ['string', 'null'] }, 'null', 'null'],
  [{ type: 'number' }, '5000', 5000],
  [{ type: 'number' }, 'many', 'many'],
  [{ type: 'boolean' }, 'True', true],
  [{ anyOf: [{ type: 'array' }, { type: 'null' }] }, '["a"]', ['a']],
  [{ $ref: '#/$defs/level' }, '2', 2],
  [{}, '5', '5'],
])('a parameter with the schema %j reads %j as %j', (value, text, expected) => {
  const tools = [{ name: 'set', parameters: { properties: { value }, $defs: { level: { enum: [1, 2] } } } }];
  expect(read([written('set', { value: text })], { tools }).calls).toEqual([call('set', { value: expected })]);
});

test('tags later in a reply are text, and a call inside reasoning is not one', () => {
  expect(read('Use <think>tags</think>.')).toMatchObject({ text: 'Use <think>tags</think>.', reasoning: '' });
  expect(read(`<think>${MARKUP}</think>No.`)).toMatchObject({ text: 'No.', reasoning: MARKUP, calls: [] });
});

const PIECES = [
  '<think>',
  '</think>',
  '<tool_call>',
  '</tool_call>',
  '<function=read>',
  '</function>',
  '<parameter=path>',
  '</parameter>',
  MARKUP,
  '{"name":"read"}',
  '```',
  '`',
  '\n',
  ' ',
  '<',
  'a',
  '好',
];

test('where the text is split makes no difference', () => {
  const property = fc.property(fc.array(fc.constantFrom(...PIECES), { maxLength: 14 }), (pieces) => {
    const whole = read([pieces.join('')]);
    expect(read(pieces.join(''))).toEqual(whole);
    expect(read(pieces)).toEqual(whole);
  });
  fc.assert(property, { numRuns: 1000 });
});

test('any content survives being written as a call', () => {
  const text = fc
    .array(fc.oneof(fc.string(), fc.constantFrom('\n', '```', '</tool_call>', MARKUP)))
    .map((all) => all.join(''));
  const property = fc.property(text, (content) => {
    for (const markup of [written('write', { content }), JSON.stringify({ name: 'write', arguments: { content } })]) {
      expect(read([wrapped(markup)])).toMatchObject({ text: '', calls: [call('write', { content })] });
    }
  });
  fc.assert(property);
});

test('a structured call outranks a written one', async () => {
  const other = call('write', { path: 'b' });
  expect(callsOf(await replyTo({ text: MARKUP, calls: [other] }))).toEqual([other]);
});

test.each(['openai', 'anthropic', 'gemini'])('a recovered call goes back as a structured one: %s', async (protocol) => {
  const { ask, bodies, results, refusals } = await connect([`Look.\n${MARKUP}`, 'Done.'], { protocol });
  await ask(extended([user('Hello')], await ask()));
  expect({ results: results(), refusals }).toEqual({ results: ['ok'], refusals: [] });
  expect(JSON.stringify(bodies()[1])).not.toContain('<function');
});
