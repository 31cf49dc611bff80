import type { Policy } from '../permissions/judge.ts';
import type { ApprovalMode } from '../protocol/content.ts';
import type { Changes, Emit } from '../protocol/session.ts';
import { permittedMode, rulesOf, startingMode } from '../settings/approval.ts';
import { type Configuration, loadConfiguration } from '../settings/configuration.ts';
import { type ActiveModel, fastChoice, type OpenModel } from './models.ts';

/** What the user can change during a session: the settings, the approval mode and the model. */
export class Choices {
  mode: ApprovalMode;
  model: ActiveModel;
  private rules: Policy['rules'];
  private fast: ActiveModel | undefined;

  constructor(
    public configuration: Configuration,
    private readonly otherFolders: readonly string[],
    private readonly openModel: OpenModel,
    private readonly emit: Emit,
  ) {
    this.mode = startingMode(configuration);
    this.model = openModel(configuration);
    this.rules = rulesOf(configuration);
  }

  policy(): Policy {
    return { mode: this.mode, root: this.configuration.root, otherFolders: this.otherFolders, rules: this.rules };
  }

  /** `undefined` unless `fastModel` is set. */
  fastModel(): ActiveModel | undefined {
    const choice = fastChoice(this.configuration);
    this.fast ??= choice && this.openModel(this.configuration, choice);
    return this.fast;
  }

  setMode(wanted: ApprovalMode): void {
    this.mode = permittedMode(wanted, this.configuration.trust);
    if (this.mode !== wanted)
      this.emit({ type: 'notice', text: `This folder is not trusted, so the mode is ${this.mode}.` });
    this.emit({ type: 'state_changed', what: 'mode' });
  }

  /** If the settings or the model cannot be used, it rejects and nothing changes. */
  async change({ reload, model, approvalMode }: Changes): Promise<void> {
    const { root: folder, flags, shellEnv: env } = this.configuration;
    const configuration = reload ? await loadConfiguration({ folder, flags, env }) : this.configuration;
    if (model !== undefined) this.model = this.openModel(configuration, model);
    if (reload) {
      [this.configuration, this.rules, this.fast] = [configuration, rulesOf(configuration), undefined];
      this.emit({ type: 'state_changed', what: 'settings' });
    }
    if (model !== undefined) this.emit({ type: 'state_changed', what: 'model' });
    if (approvalMode !== undefined) this.setMode(approvalMode);
  }

  async saveAllowRules(rules: readonly string[]): Promise<void> {
    const { changeRules } = await import('../settings/save-rules.ts');
    await changeRules(this.configuration, 'allow', (saved) => [...saved, ...rules]);
  }
}
