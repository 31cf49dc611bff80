import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replaceText } from '../../cli/tools/editing/replace-text.ts';
import { findTolerantly } from '../../cli/tools/editing/tolerant-match.ts';

const text = fc.array(fc.constantFrom('a', ' ', '\t', '\n', '\r\n', '$&', '界', '😀')).map((parts) => parts.join(''));

test('bytes outside the replaced place never change, whatever the line ends', () => {
  fc.assert(
    fc.property(text, text, text, (before, middle, after) => {
      const sent = `<${middle}>`.replaceAll('\r\n', '\n');
      expect(replaceText(`${before}<${middle}>${after}`, sent, "$'", false).text).toBe(`${before}$'${after}`);
    }),
  );
});

test.each([
  [
    'spaces for tabs',
    '\tif (a) {\n\t\tb();\n\t}\n',
    '    if (a) {\n        b();',
    '    if (a) {\n        b();\n        c();',
    '\tif (a) {\n\t\tb();\n\t\tc();\n\t}\n',
  ],
  ['two spaces for a tab', '\ta\n\tb\n', '  a\n  b\n', '  a\n    c\n', '\ta\n\t\tc\n'],
  ['tabs for spaces', 'a:\n    b\n', 'a:\n\tb', 'a:\n\tb:\n\t\tc', 'a:\n    b:\n        c\n'],
  [
    'a block sent without its indentation',
    '    if x:\n        y\n',
    'if x:\n    y',
    'if x:\n    y\nz',
    '    if x:\n        y\n    z\n',
  ],
  [
    'a start at the first word',
    '\tif x {\n\t\ty\n\t}\n',
    'if x {\n        y\n    }',
    'if w {\n        y\n    }\n    z',
    '\tif w {\n\t\ty\n\t}\n\tz\n',
  ],
  ['a start inside a line', 'x = f(\n\ta,\n)', 'f(\n    a,', 'g(\n    b,', 'x = g(\n\tb,\n)'],
  ['a start at a line end', 'a\n\tb\nc', '\n    b', '', 'a\nc'],
  ['a deleted line', 'a\n\tb\n\tc\n', '    b\n', '', 'a\n\tc\n'],
  ['spaces at line ends, and CRLF', 'a  \r\n\tb\r\n', 'a\n    b', 'a\n    c', 'a  \r\n\tc\r\n'],
  ['a tab inside a line', 'x\t= 1;\n', 'x = 1', 'x = 2', 'x = 2;\n'],
  [
    'straight quotes for curly',
    'He said “hi” to Ann’s dog.',
    '"hi" to Ann\'s',
    '"hello" to Ann\'s',
    'He said “hello” to Ann’s dog.',
  ],
  ['curly quotes for straight', 'f("a");', 'f(“a”)', 'g(“a”, “b”)', 'g("a", "b");'],
])('a tolerant match: %s', (_, file, oldText, newText, expected) => {
  expect(replaceText(file, oldText, newText, false)).toMatchObject({ text: expected, isExact: false });
});

test.each([
  ['another word', '\tcount += 1\n', '    counts += 1'],
  ['part of a word', '\tx = 10\n', '    x = 1'],
  ['another nesting', 'if a:\n\tb\nc\n', 'if a:\n    b\n    c'],
  ['another depth', 'if a:\n  b\n', 'if a:\nb'],
  ['a missing line', '\ta\n\n\tb\n', '    a\n    b'],
  ['spaces inside a string', '\ts = "a  b"\n', '    s = "a b"'],
  ['the other kind of quote', 'f("a")', "f('a')"],
  ['only spaces', 'a\tb', '  '],
])('a merely similar text is no match: %s', (_, file, oldText) => {
  expect(replaceText(file, oldText, 'new', false)).toBeUndefined();
});

test('a tolerant match must be unique, even with replace_all', () => {
  expect(() => replaceText('\ta\n-\n\t\ta\n', '    a', '    b', true)).toThrow(/2 places \(lines 1, 3\)/);
});

test('an edit sent in spaces gives what the same edit in tabs gives', () => {
  const depths = fc.array(fc.integer({ min: 1, max: 4 }), { maxLength: 5 });
  const block = (word, levels, unit) => levels.map((level, at) => `${unit.repeat(level)}${word}${at};`).join('\n');
  fc.assert(
    fc.property(
      depths,
      depths,
      fc.constantFrom('  ', '    '),
      fc.constantFrom('\n', '\r\n'),
      (before, after, unit, end) => {
        const [oldLevels, newLevels] = [
          [1, 2, ...before],
          [1, ...after],
        ];
        const fileWith = (lines) => `head\n${lines}\n\ttail \n`.replaceAll('\n', end);
        const edit = [block('old', oldLevels, unit), block('new', newLevels, unit)];
        const { text } = replaceText(fileWith(block('old', oldLevels, '\t')), ...edit, false);
        expect(text).toBe(fileWith(block('new', newLevels, '\t')));
      },
    ),
  );
});

test('a tolerant match differs from what was sent only in spacing and the shape of quotes', () => {
  const parts = (maxLength) =>
    fc
      .array(fc.constantFrom('a', 'b', ';', ' ', '  ', '\t', '\n', '"', '“'), { minLength: 1, maxLength, size: 'max' })
      .map((all) => all.join(''));
  const essence = (any) => any.replace(/[ \t]/g, '').replaceAll('“', '"');
  fc.assert(
    fc.property(parts(40), parts(4), (file, sent) => {
      for (const { start, end } of findTolerantly(file, sent, 'x'))
        expect(essence(file.slice(start, end))).toBe(essence(sent));
    }),
    { numRuns: 5000 },
  );
});
