import fc from 'fast-check';
import { expect, test } from 'vitest';
import { displayUrl, splitLogin } from '../../cli/base/text/urls.ts';
import { formatIndex, parseIndex } from '../../cli/setup/release-index.ts';
import { loginInNetrc } from '../../cli/setup/sources/credentials.ts';

test.each([
  ['https://me:p@/#ss@host/r', 'https://host/r'],
  ['me:secret@host/r', 'host/r'],
  ['https://me:123/secret@host/r', 'https://host/r'],
  ['https://token@host:8443/r?key=1', 'https://host:8443/r'],
  ['https://host:8443/npm/@scope/name', 'https://host:8443/npm/@scope/name'],
  ['http://[::1]:80/@scope', 'http://[::1]:80/@scope'],
])('%s is shown as %s', (address, shown) => {
  expect(displayUrl(address)).toBe(shown);
});

test('any password is taken off an address, and comes back as it was typed', () => {
  const password = fc.string({ unit: fc.constantFrom(...'a@/#?: "\\[]é&'), minLength: 1 });
  const property = fc.property(password, fc.constantFrom('https://', ''), (typed, scheme) => {
    fc.pre(scheme !== '' || !typed.startsWith('//'));
    const { address, login } = splitLogin(`${scheme}me:${typed}@host:81/r`);
    expect([address, decodeURIComponent(login)]).toEqual([`${scheme}host:81/r`, `me:${typed}`]);
  });
  fc.assert(property);
});

test.each([
  ['machine host login me password secret', 'me:secret'],
  [
    'machine other login no password no\nmachine HOST\n\tlogin me\n\tpassword "a \\"b"\ndefault login x password y',
    'me:a "b',
  ],
  ['# machine host login no password no\nmachine host password machine login me', 'me:machine'],
  ['macdef init\nmachine host login no password no\n\nmachine host login me password p#q', 'me:p#q'],
  ['default login x password y', undefined],
])('the .netrc %j gives %j', (text, login) => {
  expect(loginInNetrc(text, 'host')).toBe(login);
});

test('an index that is cut short anywhere is refused by name', () => {
  const index = {
    formatVersion: 1,
    name: 'n',
    id: 'i',
    counter: 1,
    channels: { stable: '1.0.0' },
    versions: [{ version: '1.0.0' }],
  };
  const bytes = Buffer.from(formatIndex(index));
  expect(parseIndex(Buffer.from(`\ufeff${bytes}`, 'utf16le'), 'here')).toEqual(index);
  const property = fc.property(fc.nat(bytes.length - 2), (length) => {
    expect(() => parseIndex(bytes.subarray(0, length), 'here')).toThrow('here is damaged');
  });
  fc.assert(property);
  for (const wrong of [{ channels: { stable: '2.0.0' } }, { counter: 0 }, { versions: [{ version: '../1.0.0' }] }])
    expect(() => parseIndex(Buffer.from(formatIndex({ ...index, ...wrong })), 'here')).toThrow('here is damaged');
});
