import { join } from 'node:path';
import { PROJECT_ROOT } from '../support/files.js';

export const EVERYTHING = join(PROJECT_ROOT, 'node_modules/@modelcontextprotocol/server-everything/dist/index.js');

/** The settings of a server that runs `odd-server.js`. */
export const oddServer = (habit = 'none', more = {}) => ({
  command: process.execPath,
  args: [join(PROJECT_ROOT, 'tests/mcp/odd-server.js'), habit],
  ...more,
});
