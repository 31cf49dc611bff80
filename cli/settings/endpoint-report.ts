import { labelled } from '../base/text/markdown.ts';
import { t } from '../base/text/translate.ts';
import { displayUrl } from '../base/text/urls.ts';
import type { ModelEndpoint } from '../models/model.ts';
import { maskKey } from './model-choice.ts';

/** What `/model` prints, from the picker or with an id. */
export function endpointReport({ authType, model, baseUrl, apiKey }: ModelEndpoint): string {
  return labelled([
    [t('Auth type'), authType],
    [t('Model'), model],
    [t('Base URL'), displayUrl(baseUrl)],
    [t('API key'), apiKey ? maskKey(apiKey) : t('not set')],
  ]);
}
