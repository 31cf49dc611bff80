// The installed command as a user who is not root, on a machine whose /etc only this test sees.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { archiveOf, SH_INSTALLER } from '../../support/builds.js';
import { writeTree } from '../../support/files.js';
import { run } from '../../support/processes.js';

const USER = 65534;

/** Not below /tmp, which the sandbox replaces: whatever a test looked for there would be missing anyway. */
function openFolder(name) {
  const folder = mkdtempSync(`/var/tmp/qwen-${name}-`);
  chmodSync(folder, 0o755);
  return folder;
}

/** Installs once for the file's tests, and returns the function that sets up a machine. */
export function useOrdinaryUser() {
  let root;
  beforeAll(async () => {
    root = openFolder('install');
    await run('sh', [SH_INSTALLER, '--archive', await archiveOf()], {
      env: { HOME: root, QWEN_INSTALL_ROOT: `${root}/q` },
      reject: true,
    });
  });
  afterAll(() => rmSync(root, { recursive: true, force: true }));

  /** `first` is a line that root runs before each start, in the same mount namespace. */
  return function machine({ files = {}, homeFiles = {}, settings = {}, policy, first = ':' } = {}) {
    const top = openFolder('machine');
    onTestFinished(() => rmSync(top, { recursive: true, force: true, maxRetries: 3 }));
    const [project, home, outside] = ['project', 'home', 'outside'].map((name) => join(top, 'user', name));
    writeTree(project, { 'a.txt': 'a\n', ...files });
    writeTree(home, { '.qwen/settings.json': settings, ...homeFiles });
    writeTree(outside, { 'seen.txt': 'seen\n' });
    const setPolicy = (values) => writeTree(top, { 'policy/policy.json': values });
    const asUser = `setpriv --reuid ${USER} --regid ${USER} --clear-groups`;
    const start = (program) => `#!/bin/sh
exec unshare --mount sh -ec '
  if [ -e ${top}/policy ]; then
    mount -t tmpfs none /mnt && cp -a /etc /mnt/etc && rm -rf /mnt/etc/qwen-code
    cp -a ${top}/policy /mnt/etc/qwen-code && mount --bind /mnt/etc /etc
  fi
  ${first}
  exec ${asUser} ${program} "$@"' sh "$@"
`;
    writeTree(top, { qwen: start(`${root}/q/bin/qwen`), sh: start('sh') });
    if (policy !== undefined) setPolicy(policy);
    for (const name of ['qwen', 'sh']) chmodSync(join(top, name), 0o755);
    const own = () => execFileSync('chown', ['-Rh', `${USER}:${USER}`, join(top, 'user')]);
    own();
    const where = (env, cwd = project) => ({ cwd, env: { HOME: home, ...env } });
    return {
      top,
      commandForRoot: `${root}/q/bin/qwen`,
      outside,
      own,
      setPolicy,
      /** For `startAgent` and its like. */
      agent: { project, home, command: join(top, 'qwen') },
      project,
      home,
      qwen: (args, { env, cwd } = {}) => run(join(top, 'qwen'), args, where(env, cwd)),
      shell: (line, { env, cwd } = {}) => run(join(top, 'sh'), ['-ec', line], where(env, cwd)),
    };
  };
}
