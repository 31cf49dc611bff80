import { existsSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { UserError } from '../../../../base/errors.ts';
import { writeFileAtomically } from '../../../../base/files/atomic-file.ts';
import { labelled } from '../../../../base/text/markdown.ts';
import { oneLine } from '../../../../base/text/terminal.ts';
import { t } from '../../../../base/text/translate.ts';
import { replyLanguagePath, replyLanguageRule } from '../../../../settings/instructions.ts';
import type { RunOnScreen, TerminalHost } from '../../host.ts';
import { LANGUAGES, resolveLanguage } from '../../languages/languages.ts';
import { askText, choose } from '../prompts.ts';
import { printChoice, savePreference } from './common.ts';

const AUTO = 'auto';
const LONGEST_NAME = 80;

export function pickLanguage(host: TerminalHost): Promise<string | undefined> {
  return choose(host, {
    title: t('Interface language'),
    selected: resolveLanguage(host.configuration().settings.general?.language ?? ''),
    options: [
      { value: AUTO, label: AUTO, detail: t('Follow the system') },
      ...LANGUAGES.map(({ code, name }) => ({ value: code, label: code, detail: name })),
    ],
  });
}

function knownCode(text: string, home: string): string {
  if (text.toLowerCase() === AUTO) return AUTO;
  const hasOwnPack = /^[\w-]+$/.test(text) && existsSync(join(home, 'locales', `${text}.js`));
  const code = hasOwnPack ? text : resolveLanguage(text);
  if (code !== undefined) return code;
  const names = [AUTO, ...LANGUAGES.map((language) => language.code)].join(', ');
  throw new UserError(t('There is no interface language "{{name}}". Choose one of {{names}}.', { name: text, names }));
}

async function setInterfaceLanguage(host: TerminalHost, text: string): Promise<void> {
  const code = text === '' ? await pickLanguage(host) : knownCode(text, host.configuration().home);
  if (code === undefined) return;
  await savePreference(host, ['general', 'language'], code);
  printChoice(host, t('Interface language'), code);
}

/** A bare code becomes its language's name. A regional form says more than that name, and stays. */
function replyLanguageName(text: string): string {
  const word = text.toLowerCase();
  return word === AUTO
    ? AUTO
    : (LANGUAGES.find(({ code }) => code === word)?.englishName ?? oneLine(text, LONGEST_NAME));
}

async function setReplyLanguage(host: TerminalHost, text: string): Promise<void> {
  const { home, settings } = host.configuration();
  const notes = [t('Name any language, or auto to be answered in the one that you write in.')];
  const typed =
    text || (await askText(host, { title: t('Reply language'), notes, initial: settings.general?.outputLanguage }));
  if (typed === undefined) return;
  const [name, path] = [replyLanguageName(typed || AUTO), replyLanguagePath(home)];
  await mkdir(home, { recursive: true });
  await (name === AUTO ? rm(path, { force: true }) : writeFileAtomically(path, `${replyLanguageRule(name)}\n`));
  await savePreference(host, ['general', 'outputLanguage'], name);
  printChoice(host, t('Reply language'), name);
  host.print(t('The model reads it from the next start on.'));
}

export const language: RunOnScreen = async (args, host) => {
  const [, form, rest = ''] = /^(ui|output)(?:\s+(.*))?$/s.exec(args) ?? [];
  if (form === 'output') await setReplyLanguage(host, rest);
  else if (args !== '') await setInterfaceLanguage(host, form === 'ui' ? rest : args);
  else {
    const { general } = host.configuration().settings;
    host.print(
      labelled([
        [t('Interface language'), general?.language ?? AUTO],
        [t('Reply language'), general?.outputLanguage ?? AUTO],
      ]),
    );
    host.print(t('Change them with `/language ui CODE` and `/language output NAME`.'));
  }
};
