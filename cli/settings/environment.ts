import type { JsonObject } from '../base/json.ts';
import type { Variables } from './dot-env.ts';
import { mapStrings } from './json-file.ts';
import { LOCATION_VARIABLES } from './places.ts';

export type Warn = (warning: string) => void;

/** `env`, with the variables of a lower source where it has none. An empty value counts as none. */
export function withFallbacks(env: NodeJS.ProcessEnv, lower: Variables, source: string, warn: Warn): NodeJS.ProcessEnv {
  const added = Object.entries(lower).filter(([name]) => {
    if (!LOCATION_VARIABLES.includes(name.toUpperCase())) return !(Object.hasOwn(env, name) && env[name]);
    if (name.startsWith('QWEN')) warn(`${name} in ${source} is ignored. Set it in your shell instead.`);
    return false;
  });
  return { ...env, ...Object.fromEntries(added) };
}

export function withProxy(env: NodeJS.ProcessEnv, proxy: string | undefined): NodeJS.ProcessEnv {
  return proxy ? { ...env, http_proxy: proxy, https_proxy: proxy, HTTP_PROXY: proxy, HTTPS_PROXY: proxy } : env;
}

/** Replaces `$NAME` and `${NAME}` in every string value, once. An unset name stays as written. */
export function expandVariables(values: JsonObject, env: NodeJS.ProcessEnv): JsonObject {
  const expand = (text: string): string =>
    text.replace(/\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})/g, (placeholder, bare?: string, braced?: string) => {
      const value = env[bare ?? braced ?? ''];
      return typeof value === 'string' ? value : placeholder;
    });
  return mapStrings(values, expand) as JsonObject;
}
