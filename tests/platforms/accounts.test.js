// Installs as root and for others, with real accounts. Each run has its own /usr/local, /etc and /home.
import { chmodSync, cpSync, mkdtempSync, rmSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { packaged, SH_INSTALLER } from '../support/builds.js';
import { run } from '../support/processes.js';

const SET_UP = `set -e
cp -a /etc "$FILES/etc-$$" && mount --bind "$FILES/etc-$$" /etc
for folder in /usr/local /home /opt /root; do mount -t tmpfs -o mode=755 none $folder; done
useradd -m dev && useradd -m other
as() { user=$1; shift; setpriv --reuid "$user" --regid "$user" --clear-groups env HOME="/home/$user" "$@"; }
install() { sh "$FILES/install.sh" --quiet --archive "$FILES/1.0.0" "$@"; }
cd /
set +e
`;

let files;
beforeAll(async () => {
  files = mkdtempSync('/tmp/qwen-accounts-');
  cpSync(SH_INSTALLER, `${files}/install.sh`);
  for (const version of ['1.0.0', '1.0.1']) cpSync(await packaged(version), `${files}/${version}`, { recursive: true });
  await run('chmod', ['-R', 'a+rX', files]);
  chmodSync(files, 0o755);
});
afterAll(() => rmSync(files, { recursive: true, force: true }));

/** Runs the script as root, and resolves to the lines that it printed. */
async function asRoot(script) {
  const env = { FILES: files, HOME: '/root', PATH: '/usr/sbin:/usr/bin:/sbin:/bin' };
  return (await run('unshare', ['--mount', '--net', 'sh', '-c', SET_UP + script], { env })).all.split('\n');
}

test.each([
  ['--system', 'install --system --add-to-path', '/usr/local'],
  ['a root outside the home', 'QWEN_INSTALL_ROOT=/opt/q install', '/opt/q'],
])('with umask 077 and %s, every user can run it, and is told who can update it', async (_, install, root) => {
  const lines = await asRoot(`umask 077; ${install}
    qwen=${root}/bin/qwen
    as dev $qwen --version
    as dev $qwen update --archive "$FILES/1.0.1" --check
    as dev $qwen update --archive "$FILES/1.0.1"
    $qwen update --archive "$FILES/1.0.1" >/dev/null
    as dev $qwen doctor --json | grep -A1 -E '"(files|origin)"' | grep -c '"ok"'
    as other sh -lc '$0 --version' $qwen
    $qwen uninstall --yes >/dev/null
    find ${root} /etc/profile.d -name 'qwen*'`);
  expect(lines).toEqual([
    `Installed qwen 1.0.0 in ${root}/lib/qwen-code`,
    '1.0.0',
    expect.stringContaining('1.0.1 is available'),
    `Error: Only root can change ${root}/lib/qwen-code. Ask your administrator to run "sudo qwen update".`,
    '2',
    '1.0.1',
  ]);
});

test('--system never raises its own rights', async () => {
  expect(await asRoot('as dev sh "$FILES/install.sh" --system --archive "$FILES/1.0.0"')).toEqual([
    expect.stringMatching(/^Error: --system .* needs root/),
  ]);
});

test("sudo with the caller's HOME leaves nothing of root's there", async () => {
  const lines = await asRoot(`export HOME=/home/dev SUDO_USER=dev
    install
    QWEN_INSTALL_ROOT=/opt/q install --source docs
    install --system --source docs
    /usr/local/bin/qwen doctor >/dev/null
    as dev sh "$FILES/install.sh" --quiet --archive "$FILES/1.0.0"
    /home/dev/.local/bin/qwen update --archive "$FILES/1.0.1" | head -n 1
    /home/dev/.local/bin/qwen rollback
    /home/dev/.local/bin/qwen -p hi >/dev/null 2>&1
    find /home/dev ! -user dev`);
  expect(lines).toEqual([
    expect.stringMatching(/^Error: This is running as root in another user's home.*--system/),
    expect.stringMatching(/^Error: This is running as root/),
    'Installed qwen 1.0.0 in /usr/local/lib/qwen-code',
    'Installed qwen 1.0.0 in /home/dev/.local/lib/qwen-code',
    'Installed qwen 1.0.1 in /home/dev/.local/lib/qwen-code',
    'Rolled back to qwen 1.0.0.',
  ]);
});

test("plain root in a container installs, even in a mounted home that is nobody's", async () => {
  const lines = await asRoot('install; mkdir /home/mounted; chown 54321 /home/mounted; HOME=/home/mounted install');
  expect(lines).toEqual([
    'Installed qwen 1.0.0 in /root/.local/lib/qwen-code',
    'Installed qwen 1.0.0 in /home/mounted/.local/lib/qwen-code',
  ]);
});
