import { createPublicKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { stampInstaller } from '../../release/stamp-installers.ts';
import { runScenarios } from '../installers/scenario-table.js';
import { assetsOf, identity, packaged } from '../support/builds.js';
import { readJson, scratchFolder, writeTree } from '../support/files.js';
import { newKey, signedBy, withList } from '../support/mirror.js';
import { run } from '../support/processes.js';
import { PS1_INSTALLER, PWSH, PWSH_ENV, powershellDriver } from './powershell-driver.js';

const driver = powershellDriver();
runScenarios(driver);

const stamped = (changes) => ({ script: stampInstaller(driver.script, { ...identity, ...changes }).content });

test('a key that the installed copy knows to be revoked is not trusted', async () => {
  const [machine, leaked, current] = [await driver.machine(), newKey(), newKey()];
  const der = createPublicKey(leaked.publicKey).export({ type: 'spki', format: 'der' });
  writeTree(machine.libDir, { 'receipt.json': { revokedKeys: [der.toString('base64')] } });
  const printedFor = async (keys) => {
    const folder = scratchFolder(signedBy(keys, withList({ [assetsOf().archive]: 'archive' })));
    return (
      await machine.install(['--archive', folder], stamped({ publicKeys: [leaked.publicKey, current.publicKey] }))
    ).all;
  };
  expect(await printedFor([leaked])).toMatch(/^Error: .*a revoked one.*get the current install script/);
  expect(await printedFor([leaked, current])).toMatch(/signature of SHA256SUMS is good/);
});

test("npm gets the channel's tag and no password as arguments, and the label goes to the brand's folder", async () => {
  const machine = await driver.machine();
  machine.addNpm();
  machine.standIn('npm', 'echo "[$*] at $npm_config_registry"');
  const args = ['--method', 'npm', '--channel', 'preview', '--registry', 'http://me:secret@127.0.0.1:4', '-s', 'docs'];
  const { all } = await machine.install(args, stamped({ homeFolder: '.acme' }));
  expect(all).toContain('[install --global @qwen-code/qwen-code@next] at http://me:secret@127.0.0.1:4');
  expect(readJson(machine.home, '.acme', 'source.json')).toEqual({ source: 'docs' });
});

test('as root it installs for everyone whatever the umask, and not in the home that sudo kept', async () => {
  // The mounts end with the shell. PowerShell's own caches go to the scratch folder.
  const script = `set -e
    for folder in /usr/local /home /root; do mount -t tmpfs -o mode=755 none $folder; done
    install -d -o nobody /home/dev
    cd "$XDG_CACHE_HOME"; umask 077; set +e
    export HOME=/home/dev SUDO_USER=nobody
    "$PWSH" -NoProfile -File install.ps1 --quiet --archive "$BUILD"
    "$PWSH" -NoProfile -File install.ps1 --quiet --archive "$BUILD" --system --source docs
    cat /root/.qwen/source.json
    find /home/dev ! -user nobody
    find /usr/local ! -perm -o=r`;
  const caches = scratchFolder({ 'install.ps1': readFileSync(PS1_INSTALLER) });
  const places = { XDG_CACHE_HOME: caches, XDG_DATA_HOME: caches, XDG_CONFIG_HOME: caches };
  const env = { ...PWSH_ENV, ...places, PWSH, BUILD: await packaged() };
  expect((await run('unshare', ['--mount', '--net', 'sh', '-c', script], { env })).all.split('\n')).toEqual([
    expect.stringMatching(/^Error: This is running as root in another user's home.*--system/),
    'Installed qwen 1.0.0 in /usr/local/lib/qwen-code',
    '{"source":"docs"}',
  ]);
});
