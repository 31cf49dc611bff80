import fc from 'fast-check';
import { expect, test } from 'vitest';
import { coerceArguments } from '../../cli/tools/coerce.ts';

const $defs = { point: { type: 'object', properties: { x: { type: 'number' } } }, loop: { $ref: '#/$defs/loop' } };
const coerced = (schema, value) =>
  coerceArguments({ value }, { type: 'object', properties: { value: schema }, $defs }).value;

test.each([
  [{ type: 'boolean' }, 'True', true],
  [{ type: 'integer' }, '1.5', '1.5'],
  [{ type: 'integer' }, '12345678901234567890', '12345678901234567890'],
  [{ enum: [1, 2] }, '2', 2],
  [{ type: 'string' }, null, undefined],
  [{ type: ['string', 'null'] }, null, null],
  [{ anyOf: [{ type: 'integer' }, { type: 'null' }] }, '3', 3],
  [{ type: 'array', items: { $ref: '#/$defs/point' } }, '[{"x": "1"}, "{\\"x\\": null}"]', [{ x: 1 }, {}]],
  [{ type: 'object', additionalProperties: { type: 'number' } }, { constructor: '1' }, { constructor: 1 }],
  [{ $ref: '#/$defs/loop' }, '1', '1'],
])('for %j, %j becomes %j', (schema, value, expected) => {
  expect(coerced(schema, value)).toEqual(expected);
});

test('text is never parsed where text is welcome', () => {
  const schemas = fc.constantFrom(
    { type: 'string' },
    { type: ['number', 'string'] },
    { anyOf: [{ type: 'object' }, { type: 'string' }] },
    {},
    true,
  );
  fc.assert(fc.property(schemas, fc.json(), (schema, text) => void expect(coerced(schema, text)).toBe(text)));
});

test('a value sent as JSON text comes back as the value', () => {
  const schema = {
    type: 'array',
    items: { type: 'object', properties: { n: { type: 'integer' }, s: { type: 'string' } } },
  };
  fc.assert(
    fc.property(fc.array(fc.record({ n: fc.integer(), s: fc.json() })), (items) => {
      expect(coerced(schema, JSON.stringify(items.map(({ n, s }) => ({ n: String(n), s }))))).toEqual(items);
    }),
  );
});
