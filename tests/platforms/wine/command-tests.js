import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readText, scratchFolder, writeTree } from '../../support/files.js';
import { startMirror, withList } from '../../support/mirror.js';
import { PATIENTLY } from '../../support/processes.js';
import { call, scriptedModel } from '../../support/scripted-model.js';
import { windowsAccount } from './bat-driver.js';
import { ASSETS, fromFolder, gate, keptVersions, release, scratchIn, succeeds, versionOf } from './installs.js';
import { windowsPath } from './wine.js';

const ENVIRONMENT = 'HKEY_CURRENT_USER\\Environment';
const MACHINE_ENVIRONMENT = 'HKEY_LOCAL_MACHINE\\SYSTEM\\CurrentControlSet\\Control\\Session Manager\\Environment';

/** Starts an agent that waits for its model. `finish` lets it search a file, and checks that it could. */
async function waitingAgent(account) {
  const [asked, answer] = [gate(), gate()];
  const search = () => {
    asked.open();
    return answer.opened.then(() => call('grep_search', { pattern: 'needle' }));
  };
  const model = await scriptedModel([search, 'Found.']);
  const agent = account.qwen(['-p', 'Find it'], { cwd: scratchFolder({ 'a.txt': 'needle\n' }), env: model.env });
  await asked.opened;
  return async function finish() {
    answer.open();
    expect(await succeeds(agent)).toContain('Found.');
    expect(model.results()[0]).toContain('a.txt:1:needle');
  };
}

/** The variables, as `reg export` writes them. */
async function savedVariables(account, key = ENVIRONMENT) {
  const file = join(scratchFolder(), 'saved.reg');
  await succeeds(account.cmd(`reg export "${key}" "${windowsPath(file)}" /y`));
  return readFileSync(file, 'utf16le').replace(/\\\r\n */g, '');
}

const expandable = (text) => `hex(2):${Buffer.from(`${text}\0`, 'utf16le').toString('hex').match(/../g)}`;

async function setUserPath(account, data) {
  const text = `\ufeffWindows Registry Editor Version 5.00\r\n\r\n[${ENVIRONMENT}]\r\n"Path"=${data}\r\n`;
  const folder = scratchFolder({ 'path.reg': Buffer.from(text, 'utf16le') });
  await succeeds(account.cmd(`reg import "${windowsPath(join(folder, 'path.reg'))}"`));
}

/** What the installed `qwen.cmd` does on Windows. */
export function commandTests() {
  describe('the installed command on Windows', () => {
    test('it passes arguments, input and exit codes, from a folder far from a runtime with a non-ASCII path', async () => {
      const account = windowsAccount();
      const binDir = join(scratchFolder(), "工具 & (Zoë's) !x!");
      const env = { QWEN_INSTALL_BIN_DIR: windowsPath(binDir) };
      await succeeds(account.install(await fromFolder('1.0.0'), { env }));
      const model = await scriptedModel([call('run_shell_command', { command: 'set NODE_OPTIONS' }), 'Done.']);
      const [prompt, nodeOptions] = ['a & b | (c) ^ !OPENAI_MODEL! 100% 李', '--require "a & b!.js"'];
      const settings = {
        cwd: scratchFolder({ 'input.txt': 'from a file' }),
        env: { ...model.env, Path: `${windowsPath(binDir)};${account.env.Path}`, NODE_OPTIONS: nodeOptions },
      };
      await succeeds(account.cmd(`"qwen" --yolo -p "${prompt}" <input.txt`, settings));
      const asked = model.requests[0].body.messages.at(-1).content;
      expect(asked).toContain(prompt);
      expect(asked).toContain('from a file');
      expect(model.results()[0]).toContain(nodeOptions);

      const [id] = readdirSync(join(account.libDir, 'versions'));
      writeFileSync(join(account.libDir, 'versions', id, 'lib', 'cli.js'), 'process.exit(42)');
      expect((await account.qwen([], { binDir })).exitCode).toBe(42);
      rmSync(join(account.libDir, 'current'));
      const broken = await account.qwen([], { binDir });
      expect(broken).toMatchObject({ exitCode: 1, all: expect.stringMatching(/^Error: .* is damaged/) });
    });

    test('a running agent survives a small and a full update, and rollback and doctor work', async () => {
      const account = windowsAccount();
      const mirror = await startMirror(await release('1.0.0'));
      await succeeds(account.install(['--base-url', mirror.url]));
      const written = () => statSync(join(account.binDir, 'qwen.cmd')).mtimeMs;
      const firstWritten = written();
      const finishAgent = await waitingAgent(account);

      mirror.files = await release('1.0.1');
      mirror.requests.length = 0;
      expect(await succeeds(account.qwen(['update']))).toContain('Installed qwen 1.0.1');
      expect(mirror.fetched()).toContain(ASSETS.update);
      expect(mirror.fetched()).not.toContain(ASSETS.archive);
      mirror.files = withList({ [ASSETS.archive]: (await release('1.0.2'))[ASSETS.archive] });
      expect(await succeeds(account.qwen(['update']))).toContain('Installed qwen 1.0.2');
      expect(keptVersions(account)).toEqual(['1.0.0', '1.0.1', '1.0.2']);
      await finishAgent();
      expect({ written: written(), left: scratchIn(account.libDir) }).toEqual({ written: firstWritten, left: [] });

      await succeeds(account.qwen(['rollback']));
      expect(await versionOf(account)).toBe('1.0.1');
      const env = { ...(await scriptedModel([])).env, Path: `${windowsPath(account.binDir)};${account.env.Path}` };
      expect(await succeeds(account.qwen(['doctor'], { env }))).toMatch(/^ok +PATH .*qwen\.cmd$/m);
      const active = readText(account.libDir, 'current').trim();
      writeFileSync(join(account.libDir, 'versions', active, 'README.md'), 'changed');
      expect(await account.qwen(['doctor'], { env })).toMatchObject({
        exitCode: 1,
        all: expect.stringContaining('Missing or changed: README.md'),
      });
      await succeeds(account.qwen(['update']));
      expect(keptVersions(account)).toEqual(['1.0.1', '1.0.2']);
    });

    test('a switch waits for a program that is holding the pointer', async () => {
      const account = windowsAccount();
      await succeeds(account.install(await fromFolder('1.0.0')));
      // It lets go once the new pointer has lain beside the old one for several looks, so a rename has failed by then.
      const holder = `
        const fs = require('node:fs');
        const SHARE_NOTHING = 0x10000000;
        fs.openSync('current', SHARE_NOTHING);
        console.log('holding');
        const isPointer = (name) => name.includes('scratch') && fs.statSync(name, { throwIfNoEntry: false })?.size === 16;
        let looks = 0;
        setInterval(() => fs.readdirSync('.').some(isPointer) && ++looks === 10 && process.exit(), 20);`;
      const script = windowsPath(join(scratchFolder({ 'hold.cjs': holder }), 'hold.cjs'));
      const node = `versions\\${readText(account.libDir, 'current').trim()}\\node\\node.exe`;
      const holding = account.cmd(`${node} "${script}"`, { cwd: account.libDir });
      await expect.poll(holding.printed, PATIENTLY).toContain('holding');
      await succeeds(account.install(await fromFolder('1.0.1')));
      await succeeds(holding);
      expect(await versionOf(account)).toBe('1.0.1');
    });

    test('--add-to-path adds one entry to a long PATH, and uninstall leaves nothing but settings', async () => {
      const account = windowsAccount();
      const others = Array.from({ length: 300 }, (_, index) => `C:\\Program Files\\工具 ${index}\\bin`);
      const path = `%USERPROFILE%\\bin;"C:\\R&D";${others.join(';')};`;
      await setUserPath(account, expandable(path));
      const before = await savedVariables(account);
      const mirror = await startMirror(await release('1.0.0'));
      const args = ['--base-url', mirror.url, '--source', 'docs'];
      await succeeds(account.install(args));
      expect(await savedVariables(account)).toBe(before);
      expect(await succeeds(account.install([...args, '--add-to-path']))).toContain('now in your user PATH');
      await succeeds(account.install([...args, '--add-to-path']));
      const added = expandable(`${windowsPath(account.binDir)};${path}`);
      expect(await savedVariables(account)).toBe(before.replace(expandable(path), added));

      expect((await succeeds(account.qwen(['uninstall', '--yes']))).trim()).toMatch(/^Removed qwen\.[^\n]*$/);
      expect(await savedVariables(account)).toBe(before);
      const left = () => [...readdirSync(join(account.root, '..')), ...readdirSync(account.temp)];
      await expect.poll(left, PATIENTLY).toEqual([]);
      expect(existsSync(join(account.home, '.qwen', 'source.json'))).toBe(true);
    });

    test("--system installs in Program Files, and it and uninstall edit only the machine's PATH", async () => {
      const [account, disk] = [windowsAccount(), scratchFolder({ locked: '' })];
      const args = [...(await fromFolder('1.0.0')), '--system', '--add-to-path'];
      account.setInShell('ProgramW6432', windowsPath(join(disk, 'locked')));
      expect((await account.install(args)).all).toMatch(/^Error: .*--system needs administrator rights/);

      account.setInShell('ProgramW6432', windowsPath(join(disk, 'Program Files')));
      const binDir = join(disk, 'Program Files', 'qwen-code', 'bin');
      const variables = () => Promise.all([savedVariables(account), savedVariables(account, MACHINE_ENVIRONMENT)]);
      const [users, machines] = await variables();
      expect(await succeeds(account.install(args))).toContain("now in the system's PATH");
      const entry = expandable(`${windowsPath(binDir)};`).replace(/00,00$/, '');
      expect(await variables()).toEqual([users, machines.replace(/(?<="Path"=)hex\(2\):/i, entry)]);
      await succeeds(account.qwen(['uninstall', '--yes'], { binDir }));
      expect(await variables()).toEqual([users, machines]);
      await expect.poll(() => readdirSync(account.temp), PATIENTLY).toEqual([]);
      expect(existsSync(binDir)).toBe(false);
    });

    test("uninstall spares a running agent, other people's files and a new install", async () => {
      const account = windowsAccount();
      await setUserPath(account, '-');
      const before = await savedVariables(account);
      const args = await fromFolder('1.0.0');
      await succeeds(account.install([...args, '--add-to-path']));
      writeTree(account.binDir, { 'mine.cmd': '' });
      const finishAgent = await waitingAgent(account);
      await succeeds(account.qwen(['uninstall', '--yes']));
      expect({ commands: readdirSync(account.binDir), variables: await savedVariables(account) }).toEqual({
        commands: ['mine.cmd'],
        variables: before,
      });

      await succeeds(account.install(args));
      await finishAgent();
      // The removal ends by deleting its own script.
      await expect.poll(() => readdirSync(account.temp), PATIENTLY).toEqual([]);
      expect(keptVersions(account)).toEqual(['1.0.0']);
      expect(await versionOf(account)).toBe('1.0.0');
    });
  });
}
