import type { AuthMethod, ClientCapabilities } from '@agentclientprotocol/sdk';
import { build } from '../../base/build.ts';
import { AUTH_TYPE_FACTS, AUTH_TYPES, isAuthType } from '../../settings/auth-types.ts';
import { chooseModel } from '../../settings/model-choice.ts';
import { invalidParams } from './errors.ts';
import type { Sessions } from './sessions.ts';

/** ACP has no field for a key, so each method names where the agent will look for one. */
export function authMethods({ auth }: ClientCapabilities): AuthMethod[] {
  const methods = AUTH_TYPES.map((id) => ({
    id,
    name: `Use ${id}`,
    description: `Set ${AUTH_TYPE_FACTS[id].keyVariable}, or run "${build.identity.command} auth" in a terminal.`,
  }));
  const dialog = { type: 'terminal', id: 'setup', name: 'Connect a model', args: ['auth'] } satisfies AuthMethod;
  return auth?.terminal ? [dialog, ...methods] : methods;
}

/** Checks that the type has a key and a model, and uses it for later sessions. Nothing is saved. */
export async function authenticate(methodId: string, sessions: Sessions): Promise<void> {
  if (methodId === 'setup') return void chooseModel(await sessions.configurationOf(process.cwd()));
  if (!isAuthType(methodId))
    throw invalidParams(`There is no auth method "${methodId}". Choose from ${AUTH_TYPES.join(', ')}.`);
  chooseModel(await sessions.configurationOf(process.cwd(), { authType: methodId }));
  sessions.flags = { ...sessions.flags, authType: methodId };
}
