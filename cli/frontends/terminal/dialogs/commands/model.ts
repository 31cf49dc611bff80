import { t } from '../../../../base/text/translate.ts';
import { displayUrl } from '../../../../base/text/urls.ts';
import type { Session } from '../../../../protocol/session.ts';
import type { ListedModel } from '../../../../settings/model-choice.ts';
import { chooseModel, endpointReport, listModels, parseModelChoice } from '../../../../settings/model-choice.ts';
import type { ModelChoice } from '../../../../settings/model-sources.ts';
import { type ResolvedModel, resolveModel, type Sourced } from '../../../../settings/model-sources.ts';
import { saveFastModel, saveModelChoice } from '../../../../settings/providers.ts';
import type { RunOnScreen, TerminalHost } from '../../host.ts';
import { choose, type Option } from '../prompts.ts';
import { printChoice, requireSession } from './common.ts';

/** A session's state names no address, and two entries can share an id. */
const lastChoices = new WeakMap<Session, ModelChoice>();

const choiceOf = ({ id, authType, baseUrl }: ListedModel): ModelChoice => ({ model: id, authType, baseUrl });
const noEntries = (): string =>
  t('No models are listed. Add some with /auth, or under modelProviders in the settings.');

function tryResolve(host: TerminalHost, choice?: ModelChoice): ResolvedModel | undefined {
  try {
    return resolveModel(host.configuration(), choice);
  } catch {
    // The picker is the way out of an auth type that is no longer valid.
    return undefined;
  }
}

function currentModel(host: TerminalHost): ResolvedModel | undefined {
  const [session, starting] = [host.session(), tryResolve(host)];
  if (session === undefined) return starting;
  const { id, authType } = session.state().model;
  const last = lastChoices.get(session);
  const baseUrl = last?.model === id && last.authType === authType ? last.baseUrl : undefined;
  const isStarting =
    starting?.model?.value === id &&
    starting.authType.value === authType &&
    (!baseUrl || baseUrl === starting.baseUrl.value);
  return isStarting ? starting : tryResolve(host, { model: id, authType, baseUrl });
}

function header({ authType, model: id, baseUrl, apiKey }: ResolvedModel): string[] {
  const line = (label: string, field: Sourced | undefined, shown = field?.value): string =>
    field === undefined ? `${label}: ${t('not set')}` : `${label}: ${shown} (${field.origin})`;
  return [
    line(t('Auth type'), authType),
    line(t('Model'), id),
    line(t('Base URL'), baseUrl, displayUrl(baseUrl.value)),
    line(t('API key'), apiKey, t('set')),
  ];
}

function optionsOf(models: readonly ListedModel[]): Option<ListedModel>[] {
  return models.map((value) => {
    const hasTwin = models.some((other) => other !== value && other.name === value.name);
    const address = hasTwin && value.baseUrl ? displayUrl(value.baseUrl) : undefined;
    return { value, label: `[${value.authType}] ${value.name}`, detail: value.description ?? address };
  });
}

async function useSavedModel(host: TerminalHost, choice: ModelChoice): Promise<void> {
  await host.reload();
  const session = requireSession(host);
  await session.send({ type: 'configure', model: choice });
  lastChoices.set(session, choice);
}

async function pickFastModel(host: TerminalHost): Promise<void> {
  const configuration = host.configuration();
  const { fastModel } = configuration.settings;
  const [models, current] = [listModels(configuration.settings), parseModelChoice(fastModel ?? '')];
  const nameOf = ({ id, authType }: ListedModel): string =>
    models.some((other) => other.id === id && other.authType !== authType) ? `${authType}:${id}` : id;
  const chosen = await choose(host, {
    title: t('Choose the fast model'),
    notes: [
      t('It answers background requests, such as titles and suggestions.'),
      `${t('Fast model')}: ${fastModel || t('not set')}`,
    ],
    options: optionsOf(models),
    selected: models.find(({ id, authType }) => id === current.model && authType === (current.authType ?? authType)),
    isSearchable: true,
    empty: noEntries(),
    apply: async (listed) => {
      chooseModel(configuration, parseModelChoice(nameOf(listed)));
      await saveFastModel(configuration, nameOf(listed));
    },
  });
  if (chosen === undefined) return;
  await host.reload();
  printChoice(host, t('Fast model'), nameOf(chosen));
}

async function pickModel(host: TerminalHost): Promise<void> {
  const [configuration, current] = [host.configuration(), currentModel(host)];
  const models = listModels(configuration.settings);
  const chosen = await choose(host, {
    title: t('Choose the model'),
    notes: current && header(current),
    options: optionsOf(models),
    selected: models.find(
      ({ id, authType, baseUrl }) =>
        authType === current?.authType.value && id === current.entry?.id && baseUrl === current.entry.baseUrl,
    ),
    isSearchable: true,
    empty: noEntries(),
    apply: (listed) => saveModelChoice(configuration, choiceOf(listed)),
  });
  if (chosen === undefined) return;
  await useSavedModel(host, choiceOf(chosen));
  host.print(endpointReport(chooseModel(configuration, choiceOf(chosen))));
}

export const model: RunOnScreen = async (args, host) => {
  if (args !== '' && args !== '--fast') return 'pass';
  await (args === '' ? pickModel(host) : pickFastModel(host));
};

export const auth: RunOnScreen = async (_, host) => {
  const { runAuth } = await import('../auth.ts');
  const choice = await runAuth(host, host.configuration());
  if (choice === undefined) return;
  await useSavedModel(host, choice);
  await host.session()?.send({ type: 'signed_in' });
};
