import type { Policy } from '../../permissions/decide.ts';
import type { ApprovalMode } from '../../protocol/content.ts';
import type { Changes, Emit } from '../../protocol/session.ts';
import { permittedMode, startingMode } from '../../settings/approval.ts';
import { type Configuration, loadConfiguration } from '../../settings/configuration.ts';
import type { ModelChoice } from '../../settings/model-choice.ts';
import { type ActiveModel, fastChoice, type OpenModel } from '../model/active-model.ts';
import type { Loaded } from './resources.ts';

interface ChoiceParts {
  readonly otherFolders: readonly string[];
  readonly openModel: OpenModel;
  readonly load: (configuration: Configuration) => Promise<Loaded>;
  readonly emit: Emit;
}

/** What the user can change during a session: their files, the approval mode and the model. */
export class Choices {
  mode: ApprovalMode;
  model: ActiveModel;
  private fast: ActiveModel | undefined;

  constructor(
    public loaded: Loaded,
    private readonly parts: ChoiceParts,
  ) {
    this.mode = startingMode(loaded.configuration);
    this.model = parts.openModel(loaded.configuration);
  }

  get configuration(): Configuration {
    return this.loaded.configuration;
  }

  policy(): Policy {
    return {
      mode: this.mode,
      root: this.configuration.root,
      otherFolders: this.parts.otherFolders,
      rules: this.loaded.rules,
      coreTools: this.configuration.flags.coreTools ?? this.configuration.settings.tools?.core,
    };
  }

  /** Opens a model without switching to it. */
  otherModel(choice: ModelChoice): ActiveModel {
    return this.parts.openModel(this.configuration, choice);
  }

  /** `undefined` unless `fastModel` is set. */
  fastModel(): ActiveModel | undefined {
    const choice = fastChoice(this.configuration);
    this.fast ??= choice && this.otherModel(choice);
    return this.fast;
  }

  permits(mode: ApprovalMode): boolean {
    return permittedMode(mode, this.configuration.trust) === mode;
  }

  setMode(wanted: ApprovalMode): void {
    this.mode = permittedMode(wanted, this.configuration.trust);
    if (this.mode !== wanted)
      this.parts.emit({ type: 'notice', text: `This folder is not trusted, so the mode is ${this.mode}.` });
    this.parts.emit({ type: 'state_changed', what: 'mode' });
  }

  /** If the settings or the model cannot be used, it rejects and nothing changes. */
  async change({ reload, model, approvalMode }: Changes): Promise<void> {
    const { root: folder, flags, shellEnv: env } = this.configuration;
    const loaded = reload ? await this.parts.load(await loadConfiguration({ folder, flags, env })) : this.loaded;
    if (model !== undefined) this.model = this.parts.openModel(loaded.configuration, model);
    if (reload) {
      const news = loaded.warnings.filter((text) => !this.loaded.warnings.includes(text));
      [this.loaded, this.fast] = [loaded, undefined];
      for (const text of news) this.parts.emit({ type: 'notice', text });
      this.parts.emit({ type: 'state_changed', what: 'settings' });
    }
    if (model !== undefined) this.parts.emit({ type: 'state_changed', what: 'model' });
    if (approvalMode !== undefined) this.setMode(approvalMode);
  }

  async saveAllowRules(rules: readonly string[]): Promise<void> {
    const { changeRules } = await import('../../settings/save-rules.ts');
    await changeRules(this.configuration, 'allow', (saved) => [...saved, ...rules]);
  }
}
