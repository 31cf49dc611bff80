import { realpath } from 'node:fs/promises';
import type { Model } from '../models/model.ts';
import { openModel } from '../models/open-model.ts';
import type { Session } from '../protocol/session.ts';
import type { Flags } from '../settings/flags.ts';
import { chooseModel, KEY_VARIABLES } from '../settings/model-choice.ts';
import { BUILT_IN_TOOLS } from '../tools/built-in.ts';
import { openWorkspace } from '../tools/workspace.ts';
import { AgentSession } from './session.ts';
import { buildSystemPrompt } from './system-prompt.ts';

export interface SessionOptions {
  readonly folder: string;
  readonly flags: Flags;
  readonly env: NodeJS.ProcessEnv;
}

async function modelFor({ flags, env }: SessionOptions): Promise<Model> {
  const recording = (): Promise<typeof import('../models/recording.ts')> => import('../models/recording.ts');
  const model =
    flags.replay === undefined
      ? await openModel(chooseModel(flags, env))
      : await (await recording()).replayModel(flags.replay);
  return flags.record === undefined ? model : (await recording()).withRecording(model, flags.record);
}

/** The one way in for a front end. Settings, model and tools are wired together here and nowhere else. */
export async function openSession(options: SessionOptions): Promise<Session> {
  const { flags, env } = options;
  const root = await realpath(options.folder);
  const [model, system] = await Promise.all([modelFor(options), buildSystemPrompt(root, env)]);
  return new AgentSession({
    model,
    system,
    tools: BUILT_IN_TOOLS,
    workspace: openWorkspace(root, env, KEY_VARIABLES),
    approvalMode: flags.yolo ? 'yolo' : (flags.approvalMode ?? 'default'),
    notices:
      flags.replay === undefined
        ? []
        : [`This is a replay of ${flags.replay}: no model is asked, but tools really run.`],
  });
}
