import { userEnvironment } from '../base/user-environment.ts';
import { Jobs } from './jobs.ts';
import type { Workspace } from './tool.ts';

export function openWorkspace(root: string, env: NodeJS.ProcessEnv, secretVariables: readonly string[]): Workspace {
  const visible = Object.entries(userEnvironment(env)).filter(([name]) => !secretVariables.includes(name));
  return { root, env: Object.fromEntries(visible), seenFiles: new Map(), jobs: new Jobs() };
}
