import { isObject, type JsonObject } from '../base/json.ts';
import { cutText, oneLine } from '../base/terminal-text.ts';
import { coerceArguments } from '../tools/coerce.ts';
import type { Tool } from '../tools/tool.ts';
import type { ListedTool } from './connection.ts';
import { outputOf } from './results.ts';
import type { Server } from './server.ts';

const MAX_DESCRIPTION_LENGTH = 4000;

/** Providers want an object with `properties`, even for a tool that takes nothing. */
function parametersOf({ inputSchema }: ListedTool): JsonObject {
  const { $schema: _, ...schema } = isObject(inputSchema) ? inputSchema : ({} as JsonObject);
  return { ...schema, type: 'object', properties: schema.properties ?? {} };
}

/** One of a server's tools, as the session runs it. */
export function serverTool(name: string, listed: ListedTool, server: Server): Tool {
  const parameters = parametersOf(listed);
  const onlyReads = isObject(listed.annotations) && listed.annotations.readOnlyHint === true;
  return {
    name,
    description: cutText(String(listed.description || listed.title || listed.name), MAX_DESCRIPTION_LENGTH),
    parameters,
    onlyReads,
    async prepare(given, context) {
      const input = coerceArguments(given, parameters);
      return {
        access: { kind: 'mcp', server: server.name, isTrusted: server.isTrusted, onlyReads },
        summary: oneLine(JSON.stringify(input), 200),
        run: async () => outputOf(await server.call(listed.name, input, context), context.vision),
      };
    },
  };
}
