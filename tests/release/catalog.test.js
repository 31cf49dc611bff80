import { expect, test } from 'vitest';
import { catalogOf, promoting, publishing, withdrawing } from '../../release/publish/catalog.ts';

const published = (...versions) => versions.reduce(publishing, catalogOf([], undefined));

test('a new version moves stable or preview, unless a newer one is there', () => {
  const { channels, versions } = published('1.9.0', '2.0.0-rc.2', '1.10.0', '2.0.0-rc.1', '1.9.1');
  expect(channels).toEqual({ stable: '1.10.0', preview: '2.0.0-rc.2' });
  expect(versions.map(({ version }) => version)).toEqual(['2.0.0-rc.2', '2.0.0-rc.1', '1.10.0', '1.9.1', '1.9.0']);
});

test('publishing again undoes neither a promotion nor a withdrawal', () => {
  const both = published('1.0.0', '1.1.0');
  for (const catalog of [promoting(both, '1.0.0', 'stable'), withdrawing(both, '1.1.0', 'Bad')])
    expect(publishing(catalog, '1.1.0')).toEqual({ ...catalog, channels: { stable: '1.0.0' } });
});

test('a channel goes back past withdrawn versions, to a prerelease only if it takes them, or is removed', () => {
  let catalog = published('1.0.0', '1.1.0-rc.1', '1.1.0', '1.2.0', '2.0.0');
  for (const channel of ['stable', 'preview', 'lts']) catalog = promoting(catalog, '1.2.0', channel);
  catalog = withdrawing(withdrawing(catalog, '1.1.0', 'Bad'), '1.2.0', 'Worse');
  expect(catalog.channels).toEqual({ stable: '1.0.0', preview: '1.1.0-rc.1', lts: '1.0.0' });
  expect(withdrawing(catalog, '1.0.0', 'Worst').channels).toEqual({ preview: '1.1.0-rc.1' });
});

test('a withdrawn version cannot be promoted, and a prerelease cannot be stable', () => {
  const catalog = withdrawing(published('1.0.0', '2.0.0-rc.1'), '1.0.0', 'Bad');
  expect(() => promoting(catalog, '1.0.0', 'lts')).toThrow('was withdrawn (Bad)');
  expect(() => promoting(catalog, '2.0.0-rc.1', 'stable')).toThrow('never becomes latest');
});

test('a first index keeps the latest that is there, although a newer version is too', () => {
  expect(catalogOf(['1.0.0', '2.0.0-rc.1', '1.1.0'], '1.0.0').channels).toEqual({
    stable: '1.0.0',
    preview: '2.0.0-rc.1',
  });
});
