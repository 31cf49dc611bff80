import { argumentText, halves, signatureOf } from './scripted-steps.js';

const blocksOf = ({ content }) => (typeof content === 'string' ? [{ type: 'text', text: content }] : content);
const ofType = (message, type) => (message ? blocksOf(message).filter((block) => block.type === type) : []);
const textOf = (message) => ofType(message, 'text').reduce((text, block) => text + block.text, '');
const replyKey = (model, position, text, calls) => JSON.stringify([model, position, text, calls.map((c) => c.name)]);

function pairingObjection(messages) {
  const ids = messages.flatMap((message) => ofType(message, 'tool_use')).map(({ id }) => id);
  if (new Set(ids).size < ids.length) return '`tool_use` ids must be unique.';
  if (ids.some((id) => !/^[\w-]+$/.test(id))) return 'A `tool_use` id does not match the pattern.';
  for (let index = 0; index <= messages.length; index++) {
    const asked = ofType(messages[index - 1], 'tool_use').map(({ id }) => id);
    const answered = ofType(messages[index], 'tool_result').map((block) => block.tool_use_id);
    if (asked.toSorted().join() !== answered.toSorted().join()) return 'Each `tool_use` needs one `tool_result` next.';
    if (answered.some((_, place) => blocksOf(messages[index])[place].type !== 'tool_result')) {
      return '`tool_result` blocks must come first.';
    }
  }
}

function messageObjection(message, position, model, signedReplies) {
  const blocks = blocksOf(message);
  if (!['user', 'assistant'].includes(message.role)) return `Unexpected role "${message.role}".`;
  if (blocks.length === 0) return 'All messages must have non-empty content.';
  if (ofType(message, 'text').some(({ text }) => text.trim() === '')) return 'Text blocks must not be blank.';
  if (ofType(message, 'thinking').some(({ thinking, signature }) => signature !== signatureOf(model, thinking))) {
    return 'Invalid `signature` in `thinking` block.';
  }
  const wasSigned = signedReplies.has(replyKey(model, position, textOf(message), ofType(message, 'tool_use')));
  if (wasSigned && message.role === 'assistant' && blocks[0].type !== 'thinking') {
    return 'The signed block of an earlier reply was lost.';
  }
}

function objection(body, request, signedReplies) {
  const { model, messages, max_tokens, thinking } = body;
  if (!request.url.endsWith('/v1/messages') || !request.headers['anthropic-version']) return 'Not a Messages request.';
  if (!(max_tokens > (thinking?.budget_tokens ?? 0))) return 'The output limit is missing or below the budget.';
  if (JSON.stringify(body).split('"cache_control":').length > 5) return 'At most 4 blocks may be marked for caching.';
  const objections = messages.map((message, position) => messageObjection(message, position, model, signedReplies));
  return objections.find(Boolean) ?? pairingObjection(messages);
}

function blocksFor({ text, reasoning, calls }, model) {
  const deltas = (type, field, whole) => halves(whole).map((part) => ({ type, [field]: part }));
  const signature = { type: 'signature_delta', signature: signatureOf(model, reasoning) };
  return [
    reasoning && [{ type: 'thinking', thinking: '' }, ...deltas('thinking_delta', 'thinking', reasoning), signature],
    text && [{ type: 'text', text: '' }, ...deltas('text_delta', 'text', text)],
    ...calls.map(({ name, input }, index) => [
      { type: 'tool_use', id: `toolu_${index}`, name, input: {} },
      ...deltas('input_json_delta', 'partial_json', argumentText(input)),
    ]),
  ].filter(Boolean);
}

function events(reply, model) {
  const { inputTokens = 0, outputTokens = 0, cachedTokens = 0, reasoningTokens } = reply.usage ?? {};
  const usage = { input_tokens: inputTokens - cachedTokens, cache_read_input_tokens: cachedTokens, output_tokens: 0 };
  const stop = reply.calls.length > 0 ? 'tool_use' : 'end_turn';
  return [
    { type: 'message_start', message: { role: 'assistant', model, content: [], usage } },
    ...blocksFor(reply, model).flatMap(([content_block, ...deltas], index) => [
      { type: 'content_block_start', index, content_block },
      ...deltas.map((delta) => ({ type: 'content_block_delta', index, delta })),
      { type: 'content_block_stop', index },
    ]),
    {
      type: 'message_delta',
      delta: { stop_reason: reply.cutOff ? 'max_tokens' : stop },
      usage: { output_tokens: outputTokens, output_tokens_details: { thinking_tokens: reasoningTokens } },
    },
    { type: 'message_stop' },
  ].map((event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`);
}

export function scriptedAnthropic() {
  const signedReplies = new Set();
  return {
    basePath: '',
    objection: (body, request) => objection(body, request, signedReplies),
    events(reply, { model, messages }) {
      if (reply.reasoning) signedReplies.add(replyKey(model, messages.length, reply.text, reply.calls));
      return events(reply, model);
    },
    env: ({ baseUrl, apiKey, model }) => ({
      ANTHROPIC_BASE_URL: baseUrl,
      ANTHROPIC_API_KEY: apiKey,
      ANTHROPIC_MODEL: model,
    }),
    results: ({ messages }) => messages.flatMap((message) => ofType(message, 'tool_result')).map(textOf),
  };
}
