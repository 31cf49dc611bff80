// What users stored with a release opens whole today. `write-steps.js` shows what each release was asked to store.
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { history, MOCK_ENV, mockPlatforms, watchService } from '../frontends/channels/support.js';
import { submit } from '../support/dialogs.js';
import { readText, writeTree } from '../support/files.js';
import { start } from '../support/processes.js';
import { call, scriptedModel } from '../support/scripted-model.js';
import { KEYS, startOnScreen } from '../support/terminal.js';
import { listedSessions, reopenedSession } from './reports.js';
import { releases, reportOf, restore } from './stored.js';

const firstRequestOf = (model) => JSON.stringify(model.requests[0].body);

describe.each(releases())('what the release %s stored', (release) => {
  const { listed, sessions } = reportOf(release, 'sessions');

  test('sessions are listed with their titles and prompts', async () => {
    expect(await listedSessions(await restore(release, 'sessions'))).toMatchObject(listed);
  });

  test.each(Object.keys(sessions))('the session "%s" is exported and resumed as that release did it', async (name) => {
    const { exported, sent } = await reopenedSession(await restore(release, 'sessions'), sessions[name]);
    // Fields may be added, but no message may be added, lost or changed.
    expect(exported).toMatchObject(sessions[name].exported);
    expect(sent).toMatchObject(sessions[name].sent);
  });

  test("settings give the model, its key, a rule, the reply language, and a trusted folder's server", async () => {
    const write = (name) => call('write_file', { file_path: name, content: 'x' });
    const model = await scriptedModel([[write('a.txt'), write('b.txt')], 'Done.']);
    const { qwen, project } = await restore(release, 'settings', { addresses: { __MODEL_URL__: model.url } });
    await qwen(['--yolo', '-p', 'Write both.']);
    expect(model.requests[0]).toMatchObject({
      headers: { authorization: 'Bearer sk-stored-key' },
      body: { model: 'stored-model' },
    });
    expect(firstRequestOf(model)).toContain('Reply in Japanese');
    expect(firstRequestOf(model)).toContain('Pages north with project-token');
    expect(['a.txt', 'b.txt'].filter((name) => existsSync(join(project, name)))).toEqual(['a.txt']);
  });

  test('the terminal has the input history, the models, the theme and vim mode, and a save loses none', async () => {
    const { url } = await scriptedModel([]);
    const { command, home, project } = await restore(release, 'settings', { addresses: { __MODEL_URL__: url } });
    const terminal = startOnScreen(command, [], { cwd: project, env: { HOME: home, LANG: 'en_US.UTF-8' } });
    await terminal.waitFor('Type your message');
    terminal.type(KEYS.up);
    await terminal.waitFor(/Greet Zoë\n.*on two lines/);
    terminal.type(KEYS.ctrl('c'));
    await terminal.waitForNo('Greet Zoë');
    terminal.type(`!${KEYS.up}`);
    await terminal.waitFor('echo stored-$((6 * 7))');
    terminal.pty.kill('SIGKILL');
    await terminal.exited;

    const next = startOnScreen(command, [], { cwd: project, env: { HOME: home, LANG: 'en_US.UTF-8' } });
    await submit(next, '/vim');
    await next.waitFor('Vim mode is off.');
    await submit(next, '/theme');
    await next.waitFor('› No Color');
    next.type(KEYS.escape);
    await submit(next, '/model');
    await next.waitFor(/stored-model.*second-model/s);
    expect(readText(home, '.qwen/settings.json')).toMatch(/^(?=.*sk-stored-key)(?=.*second-model)(?=.*b\.txt)/s);
  });

  test('a recording is replayed, and its tools run', async () => {
    const { qwen, project } = await restore(release, 'recording');
    const printed = await qwen(['--yolo', '--replay', 'recording.jsonl', '-o', 'json', '-p', 'Write a note.']);
    expect(printed).toMatch(/One file will do\..*I will write\..*Written\./s);
    expect(readText(project, 'made/note.txt')).toBe('Zoë, 千问\n');
  });

  test('extensions keep their settings, their source, and where they are enabled', async () => {
    const { qwen, ask, root } = await restore(release, 'extensions');
    const enabledIn = (model) =>
      firstRequestOf(model)
        .match(/(?<=Instructions of )[\w-]+/g)
        .sort();
    const here = await ask(['-p', '/ship the API']);
    expect(enabledIn(here)).toEqual(['linked', 'on-here', 'ops']);
    expect(firstRequestOf(here)).toContain('Check the API before it ships.');
    expect(firstRequestOf(here)).toContain('Pages south with extension-token');

    writeTree(join(root, 'sources'), {
      'ops/QWEN.md': 'Instructions of new-ops.',
      'linked/QWEN.md': 'Instructions of new-link.',
    });
    await qwen(['extensions', 'update', 'ops']);
    const elsewhere = await scriptedModel(['Done.']);
    mkdirSync(join(root, 'elsewhere'));
    await qwen(['-p', 'Hello.'], { cwd: join(root, 'elsewhere'), env: elsewhere.env });
    expect(enabledIn(elsewhere)).toEqual(['new-link', 'new-ops', 'off-here']);
    expect(firstRequestOf(elsewhere)).toContain('Pages south with extension-token');
  });

  test("a channel on that release's plugin keeps its senders, its requests and its conversations", async () => {
    const { mocks, close } = await mockPlatforms({ chat: {} });
    onTestFinished(close);
    const addresses = { __PLATFORM_URL__: mocks.chat.wsUrl };
    const { command, qwen, home, project } = await restore(release, 'channels', { addresses });
    // A request lasts an hour, so its time is brought forward.
    const pairing = '.qwen/channels/chat-pairing.json';
    writeTree(home, { [pairing]: readText(home, pairing).replace(/(?<="createdAt": )\d+/, Date.now()) });
    const model = await scriptedModel([history, history]);
    const env = { HOME: home, ...model.env, ...MOCK_ENV };
    const service = await watchService(start(command, ['channel', 'start'], { cwd: project, env }));

    expect(await mocks.chat.ask('ann', 'two')).toBe('Be brief.\n\none | two');
    const { pendingCode } = reportOf(release, 'channels');
    expect(await mocks.chat.ask('bob', 'Still here')).toContain(pendingCode);
    await qwen(['channel', 'pairing', 'approve', 'chat', pendingCode]);
    expect(await mocks.chat.ask('bob', 'Hello')).toBe('Be brief.\n\nHello');
    service.child.kill();
    await service.child;
  });
});
