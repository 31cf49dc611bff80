import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatChecksums, parseChecksums } from '../../cli/setup/checksums.ts';
import { savedForms } from '../support/files.js';

const lists = fc
  .dictionary(fc.stringMatching(/^[a-z][a-z0-9.-]{0,20}$/), fc.stringMatching(/^[0-9a-f]{64}$/), { minKeys: 1 })
  .map((entries) => new Map(Object.entries(entries)));
const lineForms = fc.constantFrom(
  (name, hash) => `${hash}  ${name}`,
  (name, hash) => `${hash.toUpperCase()} *${name} `,
  (name, hash) => `${hash}\t./${name}`,
  (name, hash) => `SHA256 (${name}) = ${hash}`,
  (name, hash) => `SHA2-256(${name})= ${hash}`,
);

test('a list reads the same in every line form and encoding', () => {
  fc.assert(
    fc.property(lists, lineForms, (hashes, line) => {
      const text = `# a comment\n\n${[...hashes].map(([name, hash]) => `${line(name, hash)}\n`).join('')}`;
      for (const bytes of Object.values(savedForms(text))) expect(parseChecksums(bytes)).toEqual(hashes);
    }),
  );
});

test('what is written is read back', () => {
  fc.assert(
    fc.property(lists, (hashes) => void expect(parseChecksums(Buffer.from(formatChecksums(hashes)))).toEqual(hashes)),
  );
});
