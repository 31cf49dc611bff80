import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { call, PROTOCOLS } from '../support/scripted-model.js';
import {
  assistant,
  bodyFor,
  connect,
  delta,
  extended,
  IMAGE,
  refuse,
  result,
  send,
  sse,
  stream,
  user,
} from './support.js';

const READ = call('read', { path: 'a' });
const STEP = { reasoning: 'Hm', text: 'Looking.', calls: [READ, call('write', { path: 'b' })] };
const START = [user('Hello')];
const historyOf = (body) => body.messages ?? body.contents;
const unmarked = (value) => JSON.stringify(value).replaceAll(',"cache_control":{"type":"ephemeral"}', '');

/** As a saved Qwen Code session has them: no author, and ids of any form. */
function imported(id, more) {
  const made = { id, ...READ };
  return [assistant({ reasoning: 'Old thought', calls: [made] }), result(made, 'ok', more)];
}

describe.each(PROTOCOLS)('%s', (protocol) => {
  test('each request extends the one before, and the server refuses none', async () => {
    const { ask, bodies, refusals, results } = await connect([STEP, STEP, { reasoning: 'Hm' }, 'Done.', 'Bye.'], {
      protocol,
    });
    let messages = START;
    for (let step = 0; step < 5; step++) {
      const reply = await ask(messages);
      messages = [...extended(messages, reply), ...(reply.calls.length === 0 ? [user('Go on')] : [])];
    }
    expect({ refusals, results: results() }).toEqual({ refusals: [], results: Array(4).fill('ok') });
    for (const [place, after] of bodies().slice(1).entries()) {
      const before = bodies()[place];
      const prefix = unmarked(historyOf(before)).slice(0, -1);
      expect(unmarked(historyOf(after)).slice(0, prefix.length)).toBe(prefix);
      expect({ ...after, messages: [], contents: [] }).toEqual({ ...before, messages: [], contents: [] });
    }
  });

  test('the test server refuses a call without a result', async () => {
    const { ask, refusals } = await connect(['Done.'], { protocol });
    await expect(ask([...START, assistant({ calls: [{ id: 'x', ...READ }] }), user('Go on')])).rejects.toThrow('400');
    expect(refusals).toHaveLength(1);
  });

  test('imported ids may repeat and have any form', async () => {
    const { ask, results, refusals } = await connect(['Done.'], { protocol });
    await ask([
      ...START,
      ...['functions.read:0', 'functions.read:0', '', 'abcdefghi', 'abcdefghi'].flatMap((id) => imported(id)),
    ]);
    expect({ refusals, results: results() }).toEqual({ refusals: [], results: Array(5).fill('ok') });
  });

  test('user messages in a row are joined', async () => {
    const history = historyOf(await bodyFor({ protocol }, [user('One'), user('Two')])).filter(
      ({ role }) => role !== 'system',
    );
    expect(history.map((each) => JSON.stringify(each))).toEqual([expect.stringMatching(/One.*Two/)]);
  });

  test.each([true, false])('images, with vision %s', async (vision) => {
    const messages = [user('See', { images: [IMAGE] }), ...imported('x', { images: [IMAGE] })];
    const sent = JSON.stringify(await bodyFor({ protocol, vision }, messages));
    expect(sent.split(vision ? IMAGE.data : '[An image (image/png) was left out')).toHaveLength(3);
    expect(sent.includes(IMAGE.data)).toBe(vision);
  });

  test('an image that the server refuses does not end the session', async () => {
    const { ask, bodies, notices } = await connect([refuse(400, 'Could not process image'), 'Done.', 'Done.'], {
      protocol,
      vision: true,
    });
    const messages = [user('See', { images: [IMAGE] })];
    await ask(messages);
    await ask(messages);
    expect(bodies().map((body) => JSON.stringify(body).includes(IMAGE.data))).toEqual([true, false, false]);
    expect(notices()).toEqual([expect.stringMatching(/Images were left out/)]);
  });
});

test('a conversation may change model and protocol at any message', async () => {
  const choices = PROTOCOLS.flatMap((protocol) => ['one', 'kimi-k2'].map((model) => ({ protocol, model })));
  const property = fc.asyncProperty(
    fc.array(fc.constantFrom(...choices), { minLength: 2, maxLength: 6 }),
    async (route) => {
      let messages = START;
      for (const choice of route) {
        const { ask, refusals } = await connect([STEP], choice);
        messages = extended(messages, await ask(messages));
        expect(refusals).toEqual([]);
      }
    },
  );
  await fc.assert(property, { numRuns: 25 });
});

test.each(['anthropic', 'gemini'])('the test server refuses lost and foreign signatures: %s', async (protocol) => {
  const { ask, refusals } = await connect([STEP, 'Done.', 'Done.'], { protocol });
  const reply = await ask();
  await expect(ask(extended(START, { ...reply, native: undefined }))).rejects.toThrow(/was lost/);
  const { native } = await (await connect([STEP], { protocol, model: 'other' })).ask();
  await ask(extended(START, { ...reply, native: { ...native, author: reply.native.author } })).catch(() => {});
  expect(refusals[1]).toMatch(/(Invalid|Corrupted).*signature/);
});

test.each(['anthropic', 'gemini'])('signatures that the server no longer takes are left out: %s', async (protocol) => {
  const reply = await (await connect([STEP], { protocol, model: 'other' })).ask();
  const { ask, refusals } = await connect(['Done.', 'Done.'], { protocol });
  const messages = extended(START, { ...reply, native: { ...reply.native, author: `${protocol}:scripted` } });
  await ask(messages);
  await ask(messages);
  expect(refusals).toHaveLength(1);
});

describe('Chat Completions', () => {
  test('there is one system message, and images follow the last result of a run', async () => {
    const calls = [
      { id: 'x', ...READ },
      { id: 'y', ...READ },
    ];
    const messages = [...START, assistant({ calls }), ...calls.map((each) => result(each, 'ok', { images: [IMAGE] }))];
    const roles = (await bodyFor({ vision: true }, messages)).messages.map(({ role }) => role);
    expect(roles).toEqual(['system', 'user', 'assistant', 'tool', 'tool', 'user']);
  });

  test.each([
    ['moonshotai/Kimi-K2', ['functions.read:0', 'functions.read:1']],
    ['mistral-small', Array(2).fill(expect.stringMatching(/^[A-Za-z0-9]{9}$/))],
  ])('%s gets ids in its own form', async (model, ids) => {
    const { messages } = await bodyFor({ model }, [...START, ...imported('call_0'), ...imported('call_1')]);
    expect(messages.flatMap((message) => message.tool_call_id ?? [])).toEqual(ids);
  });

  test.each(['reasoning_content', 'reasoning'])('%s goes back to its author alone', async (field) => {
    const { ask, bodies } = await connect([stream(delta({ [field]: 'Hm', content: 'Hi' })), 'Done.']);
    const messages = [...extended(START, await ask()), user('Go on')];
    await ask(messages);
    expect(bodies()[1].messages[2]).toEqual({ role: 'assistant', content: 'Hi', [field]: 'Hm' });
    expect((await bodyFor({ model: 'other' }, messages)).messages[2]).toEqual({ role: 'assistant', content: 'Hi' });
  });

  test('the echo is turned off for a gateway that refuses it, and stays off', async () => {
    const { ask, bodies } = await connect([
      STEP,
      refuse(400, "property 'reasoning_content' is unsupported"),
      'Done.',
      'Done.',
    ]);
    const messages = extended(START, await ask());
    await ask(messages);
    await ask(messages);
    expect(
      bodies()
        .slice(1)
        .map((body) => body.messages[2].reasoning_content),
    ).toEqual(['Hm', undefined, undefined]);
  });

  test('the echo is turned on for a server that demands it, and flips only once', async () => {
    const demand = refuse(400, 'The `reasoning_content` in the thinking mode must be passed back to the API.');
    const { ask, bodies } = await connect([demand, demand]);
    const foreign = assistant({ text: 'Hi', reasoning: 'Private', native: { author: 'anthropic:other' } });
    await expect(ask([...START, foreign, user('Go on'), ...imported('x')])).rejects.toThrow('passed back');
    expect(bodies().map(({ messages }) => messages.flatMap((each) => each.reasoning_content ?? []))).toEqual([
      [],
      [' ', 'Old thought'],
    ]);
  });

  test("a call's extra_content goes back", async () => {
    const extra_content = { google: { thought_signature: 'signed' } };
    const { ask, bodies } = await connect([
      stream(delta({ tool_calls: [{ function: { name: 'read' }, extra_content }] })),
      'Done.',
    ]);
    await ask(extended(START, await ask()));
    expect(bodies()[1].messages[2].tool_calls[0].extra_content).toEqual(extra_content);
  });

  test('a template that refuses a user message after a result gets a reply between them', async () => {
    const { ask, bodies } = await connect([refuse(400, "Unexpected role 'user' after role 'tool'"), 'Done.']);
    await ask([...START, ...imported('x'), user('Stop')]);
    expect(
      bodies()[1]
        .messages.slice(-3)
        .map(({ role }) => role),
    ).toEqual(['tool', 'assistant', 'user']);
  });
});

test('Anthropic gets its thinking blocks back in place', async () => {
  const blocks = [
    { type: 'redacted_thinking', data: 'opaque' },
    { type: 'text', text: 'First.' },
    { type: 'tool_use', name: 'read', input: { path: 'a' } },
    { type: 'redacted_thinking', data: 'later' },
    { type: 'text', text: 'Second.' },
  ];
  const { ask, bodies } = await connect([send({ type: 'message', content: blocks }), 'Done.'], {
    protocol: 'anthropic',
  });
  await ask(extended(START, await ask()));
  expect(bodies()[1].messages[1].content).toMatchObject(blocks);
});

describe.each(['gemini', 'vertex-ai'])('%s', (protocol) => {
  test("another model's calls skip the check of signatures, and a failed call is an error", async () => {
    const { contents } = await bodyFor({ protocol }, [...START, ...imported('x', { isError: true })]);
    expect(contents.slice(1).map(({ parts }) => parts)).toEqual([
      [{ functionCall: { name: 'read', args: READ.input }, thoughtSignature: 'skip_thought_signature_validator' }],
      [{ functionResponse: { name: 'read', response: { error: 'ok' } } }],
    ]);
  });

  test('an id that the model gave a call goes back on the call and its result', async () => {
    const parts = [
      { functionCall: { id: 'own', name: 'read', args: {} }, thoughtSignature: 'skip_thought_signature_validator' },
    ];
    const { ask, bodies } = await connect(
      [send(sse({ candidates: [{ content: { parts }, finishReason: 'STOP' }] })), 'Done.'],
      { protocol },
    );
    await ask(extended(START, await ask()));
    expect(bodies()[1].contents.slice(1)).toMatchObject([{ parts }, { parts: [{ functionResponse: { id: 'own' } }] }]);
  });
});
