import { t } from '../../../../base/text/translate.ts';
import type { Configuration } from '../../../../settings/configuration.ts';
import type { ModelChoice } from '../../../../settings/model-sources.ts';
import { codingPlanSetup, modelStudioSetup, type Region } from '../../../../settings/provider-presets.ts';
import type { DialogHost } from '../../host.ts';
import { BACK, choose } from '../prompts.ts';
import { connect } from './connect.ts';
import { Answers, type Outcome, step } from './steps.ts';

const USUAL_MODEL = 'qwen3-coder-plus';

function askRegionAndKey(
  host: DialogHost,
  product: string,
  baseUrlOf: (region: Region) => string,
  next: (region: Region, key: string, answers: Answers) => Promise<Outcome<ModelChoice>>,
): Promise<Outcome<ModelChoice>> {
  const answers = new Answers(host);
  const regions = [
    { value: 'china', label: t('China') },
    { value: 'international', label: t('International') },
  ] as const;
  const options = regions.map((region) => ({ ...region, detail: new URL(baseUrlOf(region.value)).host }));
  const notes = [t('A key works only in the region where it was made.')];
  return step<Region, ModelChoice>(
    (selected) => choose(host, { title: `${product} · ${t('Region')}`, notes, options, selected, back: BACK }),
    (region) =>
      step(
        () =>
          answers.key({
            title: `${product} · ${t('API key')}`,
            notes: [t('Endpoint: {{url}}', { url: baseUrlOf(region) })],
          }),
        (key: string) => next(region, key, answers),
      ),
  );
}

export function setUpCodingPlan(host: DialogHost, configuration: Configuration): Promise<Outcome<ModelChoice>> {
  return askRegionAndKey(
    host,
    'Coding Plan',
    (region) => codingPlanSetup(region, '').baseUrl,
    (region, key) => connect(host, configuration, codingPlanSetup(region, key)),
  );
}

export function setUpModelStudio(host: DialogHost, configuration: Configuration): Promise<Outcome<ModelChoice>> {
  return askRegionAndKey(
    host,
    'ModelStudio',
    (region) => modelStudioSetup(region, '', []).baseUrl,
    (region, key, answers) =>
      step(
        () => answers.modelIds({ title: `ModelStudio · ${t('Model ids')}` }, USUAL_MODEL),
        (ids: string[]) => connect(host, configuration, modelStudioSetup(region, key, ids)),
      ),
  );
}
