import { expect, test } from 'vitest';
import * as z from 'zod';
import { settingsJsonSchema } from '../../cli/settings/json-schema.ts';
import { PROJECT_ROOT, readJson, readText } from '../support/files.js';

test('settings.schema.json is what `npm run generate:settings-schema` writes', () => {
  expect(readText(PROJECT_ROOT, 'settings.schema.json')).toBe(settingsJsonSchema());
});

test.each([
  ['art', true],
  [{ path: 'a' }, true],
  [{ small: 'a', large: { path: 'b' } }, true],
  [{ path: 'a', small: 'b' }, false],
])('the schema accepts the art %j: %s', (customAsciiArt, isValid) => {
  const schema = z.fromJSONSchema(readJson(PROJECT_ROOT, 'settings.schema.json'));
  expect(schema.safeParse({ ui: { customAsciiArt }, unknown: 1 }).success).toBe(isValid);
});
