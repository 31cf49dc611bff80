import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replaceText } from '../../cli/tools/editing/replace-text.ts';

const text = fc.array(fc.constantFrom('a', ' ', '\t', '\n', '\r\n', '$&', '界', '😀')).map((parts) => parts.join(''));

test('bytes outside the replaced place never change, whatever the line ends', () => {
  fc.assert(
    fc.property(text, text, text, (before, middle, after) => {
      const sent = `<${middle}>`.replaceAll('\r\n', '\n');
      expect(replaceText(`${before}<${middle}>${after}`, sent, "$'", false).text).toBe(`${before}$'${after}`);
    }),
  );
});
