// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are the settings' own placeholders
import { lstatSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { editJsonc } from '../../cli/settings/edit-jsonc.ts';
import { parseJsonObject } from '../../cli/settings/json-file.ts';
import { chooseModel, listModels } from '../../cli/settings/model-choice.ts';
import * as providers from '../../cli/settings/providers.ts';
import { persistencePath, saveSettings } from '../../cli/settings/save.ts';
import { readJson, readText, savedForms } from '../support/files.js';
import { DEFAULTS, machine, PROJECT, TRUSTED, USER } from './machine.js';

const URL = 'http://localhost:9000/v1/';
const BEFORE = '{\n\t// 注释\n\t"old": 1, // stays\n\t"odd": [1,  "${X}"] // last\n}\n';
const AFTER = '{\n\t// 注释\n\t // stays\n\t"odd": [1,  "${X}"], // last\n\t"ui": {\n\t\t"theme": "a"\n\t}\n}\n';

test.each(Object.keys(savedForms('')))('a file saved as %s changes only in the given keys', async (form) => {
  const path = machine({ [USER]: savedForms(BEFORE)[form] }).at(USER);
  await saveSettings(path, [
    [['old'], undefined],
    [['ui', 'theme'], 'a'],
  ]);
  expect(readFileSync(path)).toEqual(savedForms(AFTER)[form]);
});

test('an edit of the text is the same edit of the value', async () => {
  const key = fc.constantFrom('a', 'b', 'c"');
  const object = fc.dictionary(key, fc.oneof(fc.nat(), fc.dictionary(key, fc.nat())));
  const layout = fc.constantFrom(
    (value) => JSON.stringify(value),
    (value) => JSON.stringify(value, null, 2).replaceAll('\n', ' // kept, }\n'),
    (value) => JSON.stringify(value, null, 1).replace(/(\d)\n/g, '$1 /* kept */,\n'),
  );
  const keyPath = fc.array(key, { minLength: 1, maxLength: 3 });
  const changed = (current, [first, ...rest], value) => {
    if (first === undefined) return value;
    if (typeof current !== 'object' && value === undefined) return current;
    return { ...current, [first]: changed(current?.[first], rest, value) };
  };
  await fc.assert(
    fc.asyncProperty(
      object,
      layout,
      keyPath,
      fc.constantFrom(undefined, '$&', [{}]),
      async (start, write, keys, value) => {
        const edited = await parseJsonObject(editJsonc(write(start), keys, value), 'file');
        expect(edited).toEqual(changed(start, keys, value));
      },
    ),
  );
});

test.skipIf(process.platform === 'win32')('saves at once all land, through a link, in a private file', async () => {
  const { at } = machine({ 'dotfiles/qwen.json': '// empty' });
  symlinkSync(at('dotfiles/qwen.json'), at('link.json'));
  await Promise.all(['a', 'b'].map((key) => saveSettings(at('link.json'), [[[key], 1]])));
  expect(readText(at('dotfiles/qwen.json'))).toBe('// empty\n{\n  "a": 1,\n  "b": 1\n}\n');
  expect([lstatSync(at('link.json')).isSymbolicLink(), statSync(at('link.json')).mode & 0o777]).toEqual([true, 0o600]);
});

test.each([
  [Buffer.from('{ "a": '), 'not valid JSON'],
  [Buffer.from('{ "a": "caf\xe9" }', 'latin1'), 'not UTF-8'],
])('a file that cannot be read exactly is not rewritten (%#)', async (bytes, message) => {
  const path = machine({ [USER]: bytes }).at(USER);
  await expect(saveSettings(path, [[['b'], 1]])).rejects.toThrow(message);
  expect(readFileSync(path)).toEqual(bytes);
});

test("a project's empty modelProviders hides the user's and takes the saves, once trusted", async () => {
  const { load, at } = machine({
    [USER]: { modelProviders: { openai: [{ id: 'a' }] } },
    [PROJECT]: { modelProviders: {} },
  });
  const summary = (configuration) => [listModels(configuration.settings).length, persistencePath(configuration)];
  expect(summary(await load(TRUSTED))).toEqual([0, at(PROJECT)]);
  expect(summary(await load())).toEqual([1, at(USER)]);
});

test('a failed switch writes nothing, and a good one keeps placeholders, comments and unknown keys', async () => {
  const start =
    '{ // mine\n"x": "${URL}", "modelProviders": {"gemini": [{"id": "a", "envKey": "A"}, {"id": "b", "baseUrl": "${URL}"}]}';
  const { load, at } = machine({ [USER]: `${start}}` });
  const configuration = await load({ env: { URL } });
  await expect(providers.saveModelChoice(configuration, { model: 'a' })).rejects.toThrow('A, which is not set');
  expect(readText(at(USER))).toBe(`${start}}`);
  await providers.saveModelChoice(configuration, { model: 'b' });
  expect(readText(at(USER))).toContain(start);
  expect(chooseModel(await load({ env: { URL } }))).toMatchObject({ authType: 'gemini', model: 'b', baseUrl: URL });
});

test("the wizard's input is cleaned or refused, and its review hides the key", () => {
  expect(providers.customEnvKey('openai', URL)).toBe('QWEN_CUSTOM_API_KEY_OPENAI_HTTP_LOCALHOST_9000_V1');
  expect([' a, b,,a ', ','].map(providers.parseModelIds)).toEqual([['a', 'b'], []]);
  const problems = [' ', 'ftp://x', URL].map(providers.baseUrlProblem);
  expect(problems).toEqual(['Enter a base URL.', expect.stringContaining('must begin'), undefined]);
  const review = JSON.stringify(providers.reviewPatch(providers.customSetup('openai', URL, 'sk-secret-1234', ['a'])));
  expect(review).toContain('sk-...1234');
  expect(review).not.toContain('secret');
});

test('a second run for one endpoint replaces only its entries, leaves a backup and applies at once', async () => {
  const other = { id: 'other', envKey: 'OTHER', baseUrl: '$SECRET_URL' };
  const { load, at } = machine({ [DEFAULTS]: { modelProviders: { openai: [other], gemini: [{ id: 'g' }] } } });
  const start = await load({ env: { SECRET_URL: URL, [providers.customEnvKey('openai', URL)]: 'stale' } });
  const first = await providers.saveProvider(start, providers.customSetup('openai', URL, 'one', ['a', 'b']));
  const firstText = readText(at(USER));
  const second = await providers.saveProvider(first.configuration, providers.customSetup('openai', URL, 'two', ['c']));
  expect(readJson(at(USER)).modelProviders).toMatchObject({ openai: [{ id: 'c' }, other], gemini: [{ id: 'g' }] });
  expect(readText(at(`${USER}.orig`))).toBe(firstText);
  expect(chooseModel(second.configuration, second.choice)).toMatchObject({ model: 'c', apiKey: 'two', baseUrl: URL });
});

test('presets and local servers are saved side by side', async () => {
  const { load } = machine();
  const listing = providers.parseModelListing({ data: [{ id: 'v', max_model_len: 4096 }, null, {}] });
  for (const setup of [
    providers.codingPlanSetup('international', 'plan'),
    providers.modelStudioSetup('china', 'studio', ['s']),
    providers.localSetup('http://localhost:1/v1', [{ id: 'o' }]),
    providers.localSetup('http://localhost:2/v1', listing),
  ]) {
    await providers.saveProvider(await load(), setup);
  }
  const configuration = await load();
  expect(listModels(configuration.settings)).toHaveLength(7);
  expect(chooseModel(configuration)).toMatchObject({ model: 'v', generation: { contextWindowSize: 4096 } });
  expect(chooseModel(configuration, { model: 'glm-4.7' })).toMatchObject({
    apiKey: 'plan',
    baseUrl: 'https://coding-intl.dashscope.aliyuncs.com/v1',
    generation: { extra_body: { enable_thinking: true } },
  });
});
