import { isObject } from '../../../../base/json.ts';
import { t } from '../../../../base/text/translate.ts';
import { displayUrl } from '../../../../base/text/urls.ts';
import type { Configuration } from '../../../../settings/configuration.ts';
import type { ModelChoice } from '../../../../settings/model-sources.ts';
import { CUSTOM_PROTOCOLS, customSetup, type ProviderSetup, reviewPatch } from '../../../../settings/providers.ts';
import { persistencePath } from '../../../../settings/save.ts';
import type { DialogHost } from '../../host.ts';
import { shortPath } from '../../short-path.ts';
import { BACK, choose, review } from '../prompts.ts';
import { connect } from './connect.ts';
import { Answers, type Outcome, step } from './steps.ts';

type Protocol = (typeof CUSTOM_PROTOCOLS)[number];

const DOCUMENTATION: Readonly<Record<Protocol['authType'], string>> = {
  openai: 'https://platform.openai.com/docs/api-reference/chat',
  anthropic: 'https://docs.anthropic.com/en/api/messages',
  gemini: 'https://ai.google.dev/gemini-api/docs',
};
const LONGEST_INLINE_JSON = 60;

const labelOf = ({ label }: Protocol): string => t('{{name}}-compatible', { name: label.replace('-compatible', '') });
const titleOf = (number: number, name: string): string => t('Step {{number}}/5 · {{name}}', { number, name });

/** JSON with its short parts on one line, so that more of it fits the window. */
function compactJson(value: unknown, indent = ''): string {
  const inline = JSON.stringify(value, null, 1).replace(/\n */g, ' ');
  if (inline.length <= LONGEST_INLINE_JSON || !(isObject(value) || Array.isArray(value))) return inline;
  const isList = Array.isArray(value);
  const lines = Object.entries(value).map(
    ([key, each]) => `${indent}  ${isList ? '' : `"${key}": `}${compactJson(each, `${indent}  `)}`,
  );
  return `${isList ? '[' : '{'}\n${lines.join(',\n')}\n${indent}${isList ? ']' : '}'}`;
}

export function setUpCustom(host: DialogHost, configuration: Configuration): Promise<Outcome<ModelChoice>> {
  const answers = new Answers(host);

  const reviewAndSave = (protocol: Protocol, setup: ProviderSetup): Promise<Outcome<ModelChoice>> =>
    step(
      () =>
        review(host, {
          title: titleOf(5, t('Review')),
          notes: [
            t('This is added to {{path}}', { path: shortPath(persistencePath(configuration)) }),
            t('Documentation: {{url}}', { url: DOCUMENTATION[protocol.authType] }),
          ],
          text: compactJson(reviewPatch(setup)),
          enterHint: t('Enter to save'),
          back: BACK,
        }),
      () => connect(host, configuration, setup),
    );

  const fromKey = (protocol: Protocol, url: string): Promise<Outcome<ModelChoice>> => {
    const notes = [
      t('Protocol: {{name}}', { name: labelOf(protocol) }),
      t('Endpoint: {{url}}', { url: displayUrl(url) }),
    ];
    const keyNotes = [...notes, t('If the server needs no key, type any word.')];
    return step(
      () => answers.key({ title: titleOf(3, t('API key')), notes: keyNotes }),
      (key: string) =>
        step(
          () => answers.modelIds({ title: titleOf(4, t('Model ids')), notes }),
          (ids: string[]) => reviewAndSave(protocol, customSetup(protocol.authType, url, key, ids)),
        ),
    );
  };

  const fromBaseUrl = (protocol: Protocol): Promise<Outcome<ModelChoice>> => {
    const examples = protocol.examples.map((url) => `  ${url}`);
    const notes = [t('Protocol: {{name}}', { name: labelOf(protocol) }), t('For example:'), ...examples];
    return step(
      () => answers.baseUrl({ title: titleOf(2, t('Base URL')), notes }),
      (url: string) => fromKey(protocol, url),
    );
  };

  const options = CUSTOM_PROTOCOLS.map((value) => ({ value, label: labelOf(value) }));
  return step<Protocol, ModelChoice>(
    (selected) => choose(host, { title: titleOf(1, t('Protocol')), options, selected, back: BACK }),
    fromBaseUrl,
  );
}
