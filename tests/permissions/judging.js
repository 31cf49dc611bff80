import { resolve } from 'node:path';
import { decide, suggestRules } from '../../cli/permissions/decide.ts';

const ACTIONS = { run: 'allow', ask: 'ask', refuse: 'deny' };

/** Decides calls. Each function resolves to the name of the rule list that would have the same effect. */
export function judgeIn(root, { mode = 'default', otherFolders = [], allow = [], ask = [], deny = [] } = {}) {
  const policy = { mode, root, otherFolders, rules: { allow, ask, deny } };
  const call = async (tool, access) => ACTIONS[(await decide(tool, access, policy)).action];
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
