import { AGENT_CARD_PATH } from '@a2a-js/sdk';
import { build } from '../../base/build.ts';
import type { JsonObject } from '../../base/json.ts';
import { EXTENSION } from './extension.ts';

export const CARD_PATH = `/${AGENT_CARD_PATH}`;
export const WEBSOCKET_PATH = '/a2a/websocket';

const MODES = ['text/plain', 'application/json'];

/** The one part of the card whose two versions cannot share a document. */
function security(isLegacy: boolean): JsonObject {
  if (isLegacy) return { securitySchemes: { bearer: { type: 'http', scheme: 'bearer' } }, security: [{ bearer: [] }] };
  return {
    securitySchemes: { bearer: { httpAuthSecurityScheme: { scheme: 'bearer' } } },
    securityRequirements: [{ schemes: { bearer: { list: [] } } }],
  };
}

/** `host` is the name and port by which the client reached the server. */
export function agentCard(host: string, hasToken: boolean, isLegacy: boolean): JsonObject {
  const url = `http://${host}/`;
  return {
    name: build.identity.command,
    description: 'A coding agent that reads, edits and runs the code in a workspace.',
    version: build.version,
    skills: [
      {
        id: 'coding',
        name: 'Coding',
        description: 'Explains, writes, fixes and tests code, and asks before it changes anything.',
        tags: ['code', 'files', 'shell'],
      },
    ],
    defaultInputModes: MODES,
    defaultOutputModes: MODES,
    capabilities: {
      streaming: true,
      pushNotifications: true,
      extensions: [{ uri: EXTENSION, description: 'Tool calls, confirmations and slash commands.', required: true }],
    },
    supportedInterfaces: [
      { url, protocolBinding: 'JSONRPC', protocolVersion: '1.0' },
      { url, protocolBinding: 'JSONRPC', protocolVersion: '0.3' },
      {
        url: `ws://${host}${WEBSOCKET_PATH}`,
        protocolBinding: 'urn:qwen-code:a2a:binding:websocket:v1',
        protocolVersion: '1.0',
      },
    ],
    url,
    protocolVersion: '0.3',
    preferredTransport: 'JSONRPC',
    ...(hasToken && security(isLegacy)),
  };
}
