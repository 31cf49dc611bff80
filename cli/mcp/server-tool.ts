import { UserError } from '../base/errors.ts';
import { isObject, type JsonObject } from '../base/json.ts';
import { cutText, oneLine } from '../base/text/terminal.ts';
import type { Image } from '../protocol/content.ts';
import { coerceArguments } from '../tools/coerce.ts';
import { imageFrom } from '../tools/files/images.ts';
import type { Tool, ToolContext, ToolOutput } from '../tools/tool.ts';
import type { ListedTool } from './connection.ts';

const MAX_IMAGES = 5;

/** What the model gets of a tool's result. One that is marked as an error is thrown. */
export function outputOf(result: JsonObject, vision: boolean): ToolOutput {
  const images: Image[] = [];
  const binary = (data: unknown, mimeType: unknown): string => {
    const bytes = Buffer.from(typeof data === 'string' ? data : '', 'base64');
    const image = vision && !result.isError && images.length < MAX_IMAGES ? imageFrom(bytes) : undefined;
    if (image === undefined) return `[Left out: ${bytes.length} bytes of ${mimeType ?? 'binary data'}.]`;
    return `[Image ${images.push(image)} is attached.]`;
  };
  const textOf = (block: JsonObject): string => {
    if (typeof block.text === 'string') return block.text;
    if (block.type === 'resource_link') return `[Link to ${block.name ?? 'a resource'}: ${block.uri}]`;
    if (isObject(block.resource)) return `[Resource ${block.resource.uri}]\n${textOf(block.resource)}`;
    return binary(block.data ?? block.blob, block.mimeType);
  };
  const blocks = Array.isArray(result.content) ? result.content.filter(isObject) : [];
  const parts = blocks.map(textOf);
  // A server that sends text as well is meant to repeat the structured result in it.
  if (result.structuredContent && !blocks.some(({ text }) => text))
    parts.push(JSON.stringify(result.structuredContent));
  const text = parts.join('\n');
  if (result.isError) throw new UserError(text || 'The tool failed without saying why.');
  return { text: text || '[The tool returned nothing.]', ...(images.length > 0 && { images }) };
}

const MAX_DESCRIPTION_LENGTH = 4000;

/** Providers want an object with `properties`, even for a tool that takes nothing. */
function parametersOf({ inputSchema }: ListedTool): JsonObject {
  const { $schema: _, ...schema } = isObject(inputSchema) ? inputSchema : ({} as JsonObject);
  return { ...schema, type: 'object', properties: schema.properties ?? {} };
}

interface ToolServer {
  readonly name: string;
  readonly isTrusted: boolean;
  call(tool: string, input: JsonObject, context: ToolContext): Promise<JsonObject>;
}

/** One of a server's tools, as the session runs it. */
export function serverTool(name: string, listed: ListedTool, server: ToolServer): Tool {
  const parameters = parametersOf(listed);
  const onlyReads = isObject(listed.annotations) && listed.annotations.readOnlyHint === true;
  return {
    name,
    appearance: {
      kind: 'mcp',
      label: name,
      mcp: { server: server.name, tool: name.slice(`mcp__${server.name}__`.length) },
    },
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
