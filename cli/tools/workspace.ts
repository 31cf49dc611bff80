import { userEnvironment } from '../host/programs.ts';
import { Jobs } from '../host/runner/runner.ts';
import type { Workspace } from './tool.ts';

/** The user's variables, less the secrets, for whatever the agent starts. */
export function commandEnvironment(env: NodeJS.ProcessEnv, secretVariables: readonly string[]): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(userEnvironment(env)).filter(([name]) => !secretVariables.includes(name)));
}

export function openWorkspace(root: string, env: NodeJS.ProcessEnv, secretVariables: readonly string[]): Workspace {
  return { root, env: commandEnvironment(env, secretVariables), seenFiles: new Map(), jobs: new Jobs() };
}
