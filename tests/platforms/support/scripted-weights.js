// A one-layer GGUF model whose weights are a script, so that real model servers can run with nothing to download.

import { ggufHeader, padded, TOKEN_TYPES } from '../../live/gguf.ts';

const WIDTH = 64;
const [END, RESULT] = ['<|im_end|>', '<tool_response>'];
/** What each dimension of a token's vector says. From `FIRST_PIECE` on, one stands for each piece of the script. */
const [ANY, IS_RESULT, HAS_RESULT, IS_UNSCRIPTED, FIRST_PIECE] = [0, 1, 2, 3, 4];

/** `tensors` maps a name to its rows, or to one row. All are 32-bit floats. */
function gguf(fields, tensors) {
  const described = Object.entries(tensors).map(([name, rows]) => {
    const bytes = Buffer.from(Float32Array.from(rows.flat()).buffer);
    const shape = Array.isArray(rows[0]) ? [WIDTH, rows.length] : [WIDTH];
    return { name, shape, type: 'F32', byteLength: bytes.length, bytes };
  });
  return Buffer.concat([ggufHeader(fields, described), ...described.map(({ bytes }) => padded(bytes))]);
}

const row = (cells = {}) => Object.assign(Array(WIDTH).fill(0), cells);
const square = (rows = {}) => Array.from({ length: WIDTH }, (_, index) => row(rows[index]));

/**
 * The model says the pieces of `call`, or those of `answer` once its prompt holds a tool's result. Each piece is one
 * token that leads to the next, so no two may be the same. Other text takes a token a byte.
 */
export function scriptedWeights({ call, answer }) {
  const pieces = [...call, ...answer];
  const tokens = [
    ['<unk>', 'unknown'],
    ['<|im_start|>', 'control'],
    [END, 'control'],
    ['▁', 'normal'],
    ...Array.from({ length: 256 }, (_, byte) => [`<0x${byte.toString(16).padStart(2, '0').toUpperCase()}>`, 'byte']),
    ...[RESULT, ...pieces].map((text) => [text, 'added']),
  ];
  const texts = tokens.map(([text]) => text);
  const dimensionOf = (text) => {
    if (text === RESULT) return IS_RESULT;
    return pieces.includes(text) ? FIRST_PIECE + pieces.indexOf(text) : IS_UNSCRIPTED;
  };
  const follows = (...before) => Object.fromEntries(before.map((text) => [dimensionOf(text), 20]));
  const cuesOf = (text) => {
    if (text === call[0]) return { [IS_UNSCRIPTED]: 10, [HAS_RESULT]: -5 };
    if (text === answer[0]) return { [IS_UNSCRIPTED]: 6, [HAS_RESULT]: 5 };
    if (text === END) return follows(call.at(-1), answer.at(-1));
    return pieces.includes(text) ? follows(pieces[pieces.indexOf(text) - 1]) : {};
  };
  const ones = row().fill(1);
  const counts = { context_length: 32_768, embedding_length: WIDTH, feed_forward_length: WIDTH, block_count: 1 };
  return gguf(
    [
      ['general.architecture', 'string', 'llama'],
      ['general.file_type', 'Uint32', 0],
      ...Object.entries(counts).map(([key, count]) => [`llama.${key}`, 'Uint32', count]),
      ['llama.attention.head_count', 'Uint32', 1],
      ['llama.attention.head_count_kv', 'Uint32', 1],
      ['llama.attention.layer_norm_rms_epsilon', 'Float32', 1e-6],
      // With this base, position does not turn the last dimension, in which every token looks for a result.
      ['llama.rope.freq_base', 'Float32', 1e9],
      ['tokenizer.ggml.model', 'string', 'llama'],
      ['tokenizer.ggml.tokens', 'string', texts],
      ['tokenizer.ggml.scores', 'Float32', texts.map(() => 0)],
      ['tokenizer.ggml.token_type', 'Int32', tokens.map(([, type]) => TOKEN_TYPES[type])],
      ['tokenizer.ggml.eos_token_id', 'Uint32', texts.indexOf(END)],
    ],
    {
      token_embd: texts.map((text) => row({ [ANY]: 1, [dimensionOf(text)]: 1 })),
      'blk.0.attn_norm': ones,
      'blk.0.attn_q': square({ [WIDTH - 1]: { [ANY]: 3 } }),
      'blk.0.attn_k': square({ [WIDTH - 1]: { [IS_RESULT]: 3 } }),
      'blk.0.attn_v': square({ 0: { [IS_RESULT]: Math.sqrt(2 / WIDTH) } }),
      'blk.0.attn_output': square({ [HAS_RESULT]: { 0: 1 } }),
      'blk.0.ffn_norm': ones,
      'blk.0.ffn_gate': square(),
      'blk.0.ffn_up': square(),
      'blk.0.ffn_down': square(),
      output_norm: ones,
      output: texts.map((text) => row(cuesOf(text))),
    },
  );
}
