import { createHash } from 'node:crypto';

const MAX_NAME_LENGTH = 64;
const HASH_LENGTH = 8;

/** Gives each tool a name that every provider takes, and keeps it for the session. */
export class ToolNames {
  private readonly owners = new Map<string, string>();

  nameOf(server: string, tool: string): string {
    const owner = JSON.stringify([server, tool]);
    const plain = `mcp__${server}__${tool}`;
    const valid = plain.replace(/[^\w-]/g, '_');
    let name = plain;
    const isUsable = (): boolean =>
      /^[\w-]+$/.test(name) && name.length <= MAX_NAME_LENGTH && (this.owners.get(name) ?? owner) === owner;
    while (!isUsable()) {
      // The hash is of the real names, so a permission rule for this name holds in the next session too.
      const hash = createHash('sha256')
        .update(owner + name)
        .digest('hex');
      name = `${valid.slice(0, MAX_NAME_LENGTH - HASH_LENGTH - 1)}_${hash.slice(0, HASH_LENGTH)}`;
    }
    this.owners.set(name, owner);
    return name;
  }
}
