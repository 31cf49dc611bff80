/** The launchers move the user's NODE_OPTIONS here, so that it cannot break the private runtime. */
const SAVED_NODE_OPTIONS = 'QWEN_USER_NODE_OPTIONS';

/** The environment as the user's shell had it, for the commands that the agent runs. */
export function userEnvironment(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const { [SAVED_NODE_OPTIONS]: nodeOptions, ...rest } = env;
  return nodeOptions === undefined ? rest : { ...rest, NODE_OPTIONS: nodeOptions };
}
