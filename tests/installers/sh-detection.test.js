import { expect, test } from 'vitest';
import { startMirror } from '../support/mirror.js';
import { shDriver } from './sh-driver.js';

const uname = (system, machine) => `case $1 in -m) echo ${machine} ;; *) echo ${system} ;; esac`;
const linux = (ldd, getconf = 'exit 1') => ({ uname: uname('Linux', 'x86_64'), ldd, getconf });
const glibc = (version) => linux(`echo 'ldd (GNU libc) ${version}'`);

test.each([
  ['an Intel Mac', { uname: uname('Darwin', 'x86_64'), sysctl: 'exit 1' }, /darwin-x64\.tar\.gz answered 404/],
  ['Rosetta', { uname: uname('Darwin', 'x86_64'), sysctl: 'echo 1' }, /darwin-arm64\.tar\.gz answered 404/],
  ['Linux on Arm', { ...glibc('2.28'), uname: uname('Linux', 'aarch64') }, /linux-arm64\.tar\.gz answered 404/],
  ['glibc 2.100', glibc('2.100'), /linux-x64\.tar\.gz answered 404/],
  [
    'glibc 2.27',
    linux("echo 'ldd (Ubuntu GLIBC 2.27-3ubuntu1) 2.27'"),
    /glibc 2\.28 or later, and this system has 2\.27/,
  ],
  ['glibc 2.17 without ldd', linux('exit 127', 'echo glibc 2.17'), /this system has 2\.17/],
  [
    'musl',
    linux("echo 'musl libc (x86_64)' >&2; exit 1"),
    /this system has musl.*linux-x64-portable\.tar\.gz answered 404/,
  ],
  ['a 32-bit system on a 64-bit kernel', linux('exit 1', 'echo 32'), /32-bit/],
  ['Git Bash', { uname: uname('MINGW64_NT-10.0', 'x86_64') }, /install-qwen\.ps1/],
  ['FreeBSD', { uname: uname('FreeBSD', 'amd64') }, /no archive for FreeBSD-x64/],
])('%s is told apart', async (_, standIns, reason) => {
  const machine = await shDriver().machine();
  for (const [name, body] of Object.entries(standIns)) machine.standIn(name, body);
  const npmCalls = machine.addNpm();
  const { all } = await machine.install([`--base-url=${(await startMirror({})).url}`]);
  expect(all).toMatch(reason);
  expect(npmCalls()).toHaveLength(1);
});
