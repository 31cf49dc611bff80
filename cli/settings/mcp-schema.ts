import * as z from 'zod/mini';
import { amount, field, list, stringsByName, text, toggle } from './schema-fields.ts';

/** The first of `httpUrl`, `url` and `command` that is present chooses the transport. */
export const mcpServerSchema = z.object({
  httpUrl: text('The address of a streamable HTTP server.'),
  url: text('The address of an SSE server.'),
  command: text('The program of a stdio server.'),
  args: list("The program's arguments."),
  env: field(stringsByName, 'Variables for the program.'),
  cwd: text('The folder that the program starts in.'),
  headers: field(stringsByName, 'Headers for every request.'),
  timeout: amount('How long a request may take, in milliseconds.'),
  trust: toggle("Run this server's tools without asking.", false),
  includeTools: list('Offer only these tools.'),
  excludeTools: list('Never offer these tools. Outranks includeTools.'),
  description: text('What the server is for.'),
});

export type McpServerConfig = z.infer<typeof mcpServerSchema>;
