import { expect, test } from 'vitest';
import { applyLook } from '../../../cli/frontends/terminal/look/apply.ts';
import { previewTheme, resolveTheme, THEME_NAMES, theme } from '../../../cli/frontends/terminal/look/theme.ts';
import { machine, USER } from '../../settings/machine.js';

test.each([
  [{ COLORTERM: 'truecolor' }, '\x1b[38;2;255;85;85mx\x1b[39m'],
  [{ TERM: 'xterm-256color' }, '\x1b[38;5;203mx\x1b[39m'],
  [{ TERM: 'linux', NO_COLOR: '' }, '\x1b[31mx\x1b[39m'],
  [{ TERM: 'dumb' }, 'x'],
  [{ COLORTERM: 'truecolor', NO_COLOR: '1' }, 'x'],
])('with %j, colours are those that the terminal has', async (env, expected) => {
  await applyLook(await machine({ [USER]: { ui: { theme: 'dracula' } } }).load({ env }));
  expect(theme.error('x')).toBe(expected);
});

test("Qwen Code's theme names are understood, and an unknown one warns", async () => {
  expect(['Qwen Dark', 'qwen-light', 'Xcode', 'auto'].map(resolveTheme)).toEqual(['Dark', 'Light', 'Light', 'Default']);
  expect(THEME_NAMES.map(resolveTheme)).toEqual(THEME_NAMES);
  const warnings = [];
  const configuration = await machine({ [USER]: { ui: { theme: 'Plaid' } } }).load({ env: { LANG: 'en' } });
  await applyLook(configuration, (warning) => warnings.push(warning));
  expect(warnings).toEqual(['There is no theme named Plaid. Choose one with /theme.']);
  expect(theme.error('x')).toBe('\x1b[31mx\x1b[39m');
});

test('a style goes on after one inside it', () => {
  previewTheme('ANSI', {});
  expect(theme.error(`${theme.success('a')}b`)).toContain('\x1b[31mb');
});
