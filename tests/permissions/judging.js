import { resolve } from 'node:path';
import { judgeAccess, suggestRules } from '../../cli/permissions/decide.ts';

/** Judges calls under one policy. Each function resolves to `allow`, `ask` or `deny`. */
export function judgeIn(root, { mode = 'default', otherFolders = [], allow = [], ask = [], deny = [] } = {}) {
  const policy = { mode, root, otherFolders, rules: { allow, ask, deny } };
  const call = async (tool, access) => (await judgeAccess(tool, access, policy)).action;
  const execute = (command) => ({ kind: 'execute', command, directory: root });
  return {
    policy,
    call,
    shell: (command) => call('run_shell_command', execute(command)),
    read: (path) => call('read_file', { kind: 'read', path: resolve(root, path) }),
    edit: (path, tool = 'edit') => call(tool, { kind: 'edit', path: resolve(root, path) }),
    fetch: (url) => call('web_fetch', { kind: 'fetch', url }),
    suggestFor: (command) => suggestRules('run_shell_command', execute(command), policy),
  };
}
