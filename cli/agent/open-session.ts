import type { Model } from '../models/model.ts';
import { openModel } from '../models/open-model.ts';
import type { Session } from '../protocol/session.ts';
import { startingMode } from '../settings/approval.ts';
import { type Configuration, loadConfiguration } from '../settings/configuration.ts';
import type { Flags } from '../settings/flags.ts';
import { chooseModel } from '../settings/model-choice.ts';
import { BUILT_IN_TOOLS } from '../tools/built-in.ts';
import { openWorkspace } from '../tools/workspace.ts';
import { AgentSession } from './session.ts';
import { buildSystemPrompt } from './system-prompt.ts';

export interface SessionOptions {
  readonly folder: string;
  readonly flags: Flags;
  readonly env: NodeJS.ProcessEnv;
}

async function modelFor(configuration: Configuration): Promise<Model> {
  const { flags } = configuration;
  const recording = (): Promise<typeof import('../models/recording.ts')> => import('../models/recording.ts');
  const model =
    flags.replay === undefined
      ? await openModel(chooseModel(configuration))
      : await (await recording()).replayModel(flags.replay);
  return flags.record === undefined ? model : (await recording()).withRecording(model, flags.record);
}

/** The one way in for a front end. Settings, model and tools are wired together here and nowhere else. */
export async function openSession(options: SessionOptions): Promise<Session> {
  const { flags, env } = options;
  const configuration = await loadConfiguration(options);
  const { root } = configuration;
  const [model, system] = await Promise.all([modelFor(configuration), buildSystemPrompt(root, env)]);
  return new AgentSession({
    model,
    system,
    tools: BUILT_IN_TOOLS,
    workspace: openWorkspace(root, env, configuration.secretVariables),
    approvalMode: startingMode(configuration),
    notices:
      flags.replay === undefined
        ? []
        : [`This is a replay of ${flags.replay}: no model is asked, but tools really run.`],
  });
}
