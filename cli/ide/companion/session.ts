import { isAbsolute } from 'node:path';
import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import type { CallToolResult, Tool } from '@modelcontextprotocol/sdk/types.js';
import { CallToolRequestSchema, ListToolsRequestSchema } from '@modelcontextprotocol/sdk/types.js';
import { build } from '../../base/build.ts';
import { messageOf } from '../../base/errors.ts';
import type { JsonObject } from '../../base/json.ts';
import type { DiffViews, Notify } from './diff-views.ts';

function tool(name: string, description: string, required: string[]): Tool {
  const properties = Object.fromEntries(required.map((field) => [field, { type: 'string' }]));
  return { name, description, inputSchema: { type: 'object', properties, required } };
}

const TOOLS = [
  tool('openDiff', 'Show a proposed change as an editable diff.', ['filePath', 'newContent']),
  tool('closeDiff', "Close a file's diff, and return the proposed text.", ['filePath']),
];

/** A CLI that has gone needs no news. */
export function notifierOf(session: Server): Notify {
  return (method, params) => void session.notification({ method, params }).catch(() => undefined);
}

/** The MCP session of one CLI. Its diffs close with it. */
export function openSession(views: DiffViews): Server {
  const session = new Server(
    { name: `${build.identity.archiveStem}-companion`, version: build.version },
    { capabilities: { tools: {} } },
  );
  const owner = notifierOf(session);
  const call = async (name: string, { filePath, newContent }: JsonObject = {}): Promise<CallToolResult> => {
    if (!TOOLS.some((each) => each.name === name)) throw new Error(`There is no tool "${name}".`);
    if (typeof filePath !== 'string' || !isAbsolute(filePath)) throw new Error('filePath must be an absolute path.');
    if (name === 'closeDiff') return { content: [{ type: 'text', text: await views.close(owner, filePath) }] };
    if (typeof newContent !== 'string') throw new Error('newContent must be a string.');
    await views.open(owner, filePath, newContent);
    return { content: [] };
  };
  session.setRequestHandler(ListToolsRequestSchema, () => ({ tools: TOOLS }));
  session.setRequestHandler(CallToolRequestSchema, ({ params }) =>
    call(params.name, params.arguments).catch((error: unknown) => ({
      isError: true,
      content: [{ type: 'text', text: messageOf(error) }],
    })),
  );
  session.onclose = () => views.closeAllOf(owner);
  return session;
}
