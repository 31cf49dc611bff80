// The file format of llama.cpp's models: https://github.com/ggml-org/ggml/blob/master/docs/gguf.md

const ALIGNMENT = 32;
const VALUE_TYPES = { Uint32: 4, Int32: 5, Float32: 6, bool: 7, string: 8, array: 9 } as const;
const TENSOR_TYPES = { F32: 0, BF16: 30 } as const;

export const TOKEN_TYPES = { normal: 1, unknown: 2, control: 3, added: 4, byte: 6 } as const;

type ValueType = Exclude<keyof typeof VALUE_TYPES, 'array'>;
type Value = string | number | boolean;
export type Field = readonly [key: string, type: ValueType, value: Value | readonly Value[]];

export interface TensorInfo {
  readonly name: string;
  /** The length of a row comes first. */
  readonly shape: readonly number[];
  readonly type: keyof typeof TENSOR_TYPES;
  readonly byteLength: number;
}

const size = (count: number): Buffer => Buffer.from(BigUint64Array.of(BigInt(count)).buffer);
const aligned = (length: number): number => Math.ceil(length / ALIGNMENT) * ALIGNMENT;

export const padded = (bytes: Buffer): Buffer => Buffer.concat([bytes], aligned(bytes.length));

function encode(type: ValueType, value: Value): Buffer {
  if (type === 'string') return Buffer.concat([size(Buffer.byteLength(String(value))), Buffer.from(String(value))]);
  const arrays = { Uint32: Uint32Array, Int32: Int32Array, Float32: Float32Array, bool: Uint8Array };
  return Buffer.from(arrays[type].of(Number(value)).buffer);
}

function encodeField([key, type, value]: Field): Buffer {
  const tag = (name: keyof typeof VALUE_TYPES): Buffer => encode('Uint32', VALUE_TYPES[name]);
  const rest =
    typeof value === 'object'
      ? [tag('array'), tag(type), size(value.length), Buffer.concat(value.map((item) => encode(type, item)))]
      : [tag(type), encode(type, value)];
  return Buffer.concat([encode('string', key), ...rest]);
}

/** The start of a file. Each tensor's bytes follow it, in order and `padded`. */
export function ggufHeader(fields: readonly Field[], tensors: readonly TensorInfo[]): Buffer {
  const parts = [Buffer.from('GGUF'), encode('Uint32', 3), size(tensors.length), size(fields.length)];
  parts.push(...fields.map(encodeField));
  let offset = 0;
  for (const { name, shape, type, byteLength } of tensors) {
    parts.push(encode('string', `${name}.weight`), encode('Uint32', shape.length), ...shape.map(size));
    parts.push(encode('Uint32', TENSOR_TYPES[type]), size(offset));
    offset += aligned(byteLength);
  }
  return padded(Buffer.concat(parts));
}
