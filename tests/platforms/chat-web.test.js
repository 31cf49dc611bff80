// The chat page in Chromium, served by the installed `qwen serve --web`, with a scripted model.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readText, scratchFolder } from '../support/files.js';
import { PATIENTLY } from '../support/processes.js';
import { call, scriptedModel, sendError } from '../support/scripted-model.js';
import { streamedReply } from '../support/streamed-reply.js';
import { openChat, openInMockEditor, openTab, serveChat, unreliableLine } from './support/chat-page.js';

const PNG = 'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==';
const FILES = { 'a.txt': 'alpha\n' };
const EDIT = [
  call('read_file', { file_path: 'a.txt' }),
  call('edit', { file_path: 'a.txt', old_string: 'alpha', new_string: 'beta' }),
];
const shell = (command) => call('run_shell_command', { command });
const eventually = (read) => expect.poll(read, PATIENTLY);
const lastSent = (model) => JSON.stringify(model.requests.at(-1).body.messages.at(-1));

describe('talking', () => {
  test('a reply streams as Markdown and can be copied; the next prompt waits; Stop gives it back', async () => {
    const [first, second] = [streamedReply(), streamedReply()];
    const { page, prompt, send, shows, button } = await openChat({
      steps: [first.step, second.step],
      browser: { permissions: ['clipboard-read', 'clipboard-write'] },
    });
    await send('Write it');
    await first.think('Let me see.');
    await first.say('Use **this** &amp; that:\n\n```js\nconst a = "<b>";\n');
    await page.locator('.hljs-keyword', { hasText: 'const' }).waitFor();
    expect(await page.locator('.markdown p').innerHTML()).toBe('Use <strong>this</strong> &amp; that:');
    await button('Reasoning').click();
    await shows('Let me see.');
    await button('Copy the code').click();
    await eventually(() => page.evaluate(() => navigator.clipboard.readText())).toBe('const a = "<b>";');

    await send('Second');
    await send('Third');
    await eventually(() => page.locator('.strip').allTextContents()).toEqual(['Queued Second', 'Queued Third']);
    await first.end();
    await second.say('Half');
    await shows('Half');
    await button('Stop').click();
    await shows('Cancelled.');
    await eventually(() => prompt.inputValue()).toBe('Third');
  });

  test('HTML, images and odd links in a reply stay text', async () => {
    const html = '<script>document.title="ran"</script>\n\nA <img src=x onerror="document.title=1"> tag';
    const links = '[a](javascript:alert(1)) [b](command:run) ![c](https://example.invalid/c.png) <javascript:x>';
    const { page, send, isIdle, shows } = await openChat({ steps: [`${html}\n\n${links}\n\n${'>'.repeat(900)} deep`] });
    await send('<i>Mine</i>');
    await shows('deep');
    await isIdle();
    const log = page.getByRole('log');
    expect(await log.innerText()).toContain(html);
    expect(await log.locator('script, img, i').count()).toBe(0);
    expect(await log.locator('a').evaluateAll((all) => all.map((a) => a.href))).toEqual([
      'https://example.invalid/c.png',
    ]);
  });

  test('in Chinese, the Enter that ends a composition sends nothing', async () => {
    const { page, context, prompt, button, shows, model } = await openChat({
      steps: ['好的'],
      browser: { locale: 'zh-CN' },
    });
    const devTools = await context.newCDPSession(page);
    await devTools.send('Input.imeSetComposition', { text: 'nihao', selectionStart: 5, selectionEnd: 5 });
    await devTools.send('Input.dispatchKeyEvent', { type: 'rawKeyDown', key: 'Enter', windowsVirtualKeyCode: 229 });
    await devTools.send('Input.insertText', { text: '你好' });
    await page.keyboard.press('Shift+Enter');
    await page.keyboard.insertText('世界');
    expect(await prompt.inputValue()).toBe('你好\n世界');
    await button('发送').click();
    await shows('好的');
    expect([model.requests.length, lastSent(model)]).toEqual([1, expect.stringContaining('你好\\n世界')]);
  });

  test('@ completes files, / completes commands, and a pasted image is sent', async () => {
    const { page, prompt, shows, model, isIdle } = await openChat({
      steps: ['Seen.'],
      files: { 'src/my notes.txt': 'inside the notes' },
      modelId: 'qwen3-vl-plus',
    });
    const paste = (type) =>
      prompt.evaluate(
        (area, [data, type]) => {
          const clipboardData = new DataTransfer();
          clipboardData.items.add(new File([Uint8Array.from(atob(data), (each) => each.charCodeAt(0))], 'f', { type }));
          area.dispatchEvent(new ClipboardEvent('paste', { clipboardData }));
        },
        [PNG, type],
      );
    await page.keyboard.type('Read @note');
    await page.getByRole('option', { name: 'my notes.txt', selected: true }).waitFor();
    await page.keyboard.press('Tab');
    await eventually(() => prompt.inputValue()).toBe('Read @src/my\\ notes.txt ');
    await paste('application/zip');
    await page.getByRole('alert').getByText('Attach a PNG').waitFor();
    await paste('image/png');
    await page.getByAltText('Attached image').waitFor();
    await page.keyboard.press('Enter');
    await shows('Seen.');
    expect(JSON.stringify(model.requests[0].body)).toContain('inside the notes');
    expect(JSON.stringify(model.requests[0].body)).toContain(PNG);
    await isIdle();
    await page.keyboard.type('/too');
    await page.getByRole('option', { name: '/tools', selected: true }).waitFor();
    await page.keyboard.press('Enter');
    await page.keyboard.press('Enter');
    await shows('read_file');
  });
});

describe('tools and approvals', () => {
  test('an edit waits through a reload, typing does not answer it, and its turn can be undone', async () => {
    const { page, prompt, send, shows, button, project, isIdle } = await openChat({
      steps: [...EDIT, 'Done it.'],
      files: FILES,
    });
    await send('Change it');
    const card = page.getByRole('region', { name: 'Make this change?' });
    await card.waitFor();
    await page.keyboard.press('Enter');
    await page.keyboard.type('y 1');
    await page.reload();
    await eventually(() => card.locator('.line').allTextContents()).toEqual(['1−alpha', '1+beta']);
    expect([await prompt.inputValue(), readText(project, 'a.txt')]).toEqual(['y 1', 'alpha\n']);
    await prompt.fill('');
    await page.keyboard.press('Control+Enter');
    await shows('Done it.');
    await isIdle();
    expect(readText(project, 'a.txt')).toBe('beta\n');

    await button('Undo from here').click();
    await button('The conversation and the files').click();
    await eventually(() => prompt.inputValue()).toBe('Change it');
    expect([
      readText(project, 'a.txt'),
      await page.getByText('Done it.', { exact: true }).and(page.locator('.markdown p')).count(),
    ]).toEqual(['alpha\n', 0]);
    await prompt.press('End');
    await prompt.pressSequentially('/redo');
    expect(await prompt.inputValue()).toBe('/redo');
  });

  test('with the keyboard alone at 300 px: deny with a reason, allow, and watch live output', async () => {
    const waits = 'echo early-$((1+1)); while [ ! -e go ]; do sleep 0.1; done; exit 3';
    const { page, shows, model, project, button } = await openChat({
      steps: [shell(`touch ${'x'.repeat(200)}`), shell(waits), 'Over.'],
      browser: { viewport: { width: 300, height: 600 } },
    });
    const keys = async (...names) => {
      for (const name of names) await page.keyboard.press(name);
    };
    await page.keyboard.type('Run it\n');
    await button('Deny, and say why').waitFor();
    expect(await page.locator('main').evaluate((main) => main.scrollWidth)).toBe(300);
    await keys('Shift+Tab', 'Enter');
    await page.keyboard.type('Use echo\n');
    await page.locator('.card').getByText(waits).waitFor();
    expect(lastSent(model)).toContain('Use echo');
    await button(/Allow once/).press('Enter');
    await shows('early-2');
    writeFileSync(join(project, 'go'), '');
    await button(/Shell.*Exit code 3/).waitFor();
    await eventually(() => page.getByRole('status').textContent()).toBe('Over.');
    expect(await page.locator('body').ariaSnapshot()).not.toMatch(/- (button|textbox|link)(:| \[|$)/m);
  });

  test('a question is answered, a plan is accepted, and the to-do list stays in view', async () => {
    const options = [{ label: 'Red' }, { label: 'Blue' }].map((each) => ({ ...each, description: 'A colour' }));
    const { page, send, shows, button, model } = await openChat({
      steps: [
        call('ask_user_question', {
          questions: [{ question: 'Which?', header: 'Colour', options, multiSelect: true }],
        }),
        call('exit_plan_mode', { plan: '1. Paint it' }),
        call('todo_write', { todos: [{ id: '1', content: 'Buy paint', status: 'in_progress' }] }),
        'Started.',
      ],
    });
    await button('Approval mode: Ask first').press('Enter');
    await page.keyboard.press('ArrowUp');
    await page.keyboard.press('Enter');
    await button('Approval mode: Plan').waitFor();
    await send('Plan it');
    await page.getByRole('checkbox', { name: 'Blue' }).check();
    await page.getByLabel('Type another answer').fill('Green');
    await button('Send the answers').click();
    await page.getByRole('region', { name: 'Carry out this plan?' }).getByText('Paint it').waitFor();
    expect(lastSent(model)).toContain('Blue, Green');
    await button('Yes, and accept edits').click();
    await shows('Started.');
    await button('Approval mode: Auto-edit').waitFor();
    await page.getByRole('region', { name: 'To do' }).getByText('Buy paint').waitFor();
  });
});

describe('sessions and settings', () => {
  test('new, list, rename, search and resume', async () => {
    const { page, send, shows, button, isIdle } = await openChat({ steps: ['About apples.', 'About pears.'] });
    await send('Apples');
    await shows('About apples.');
    await isIdle();
    await button('New session').click();
    await page.locator('.welcome').waitFor();
    await send('Pears');
    await shows('About pears.');
    const titles = () => page.locator('.session .summary').allTextContents();
    await eventually(titles).toEqual(['Pears', 'Apples']);
    await button('Rename Apples').click();
    await page.keyboard.type('Orchard\n');
    await eventually(titles).toContain('Orchard');
    await page.getByLabel('Search the sessions').fill('orch');
    await eventually(titles).toEqual(['Orchard']);
    await page.keyboard.press('ArrowDown');
    await page.keyboard.press('Enter');
    await shows('About apples.');
    await page.getByRole('heading', { name: 'Orchard' }).waitFor();
  });

  test('with no model, the page leads to one that works, and the menu then switches models', async () => {
    const refuse = ({ response }) => sendError(response, 401, 'Wrong key.');
    const server = await scriptedModel([refuse, 'OK', 'OK', 'Hello there.', 'Hello there.']);
    const unset = Object.fromEntries(Object.keys(server.env).map((name) => [name, undefined]));
    const { address } = await serveChat({ env: unset });
    const { page, send, button } = await openTab(address);
    const connect = async (model) => {
      await page.getByLabel('Base URL').fill(server.url);
      await page.getByLabel('Model', { exact: true }).fill(model);
      await button('Connect').click();
    };
    await connect('one');
    await page.getByRole('alert').getByText('Wrong key.').waitFor();
    await page.getByLabel('API key').fill(server.endpoint.apiKey);
    await button('Connect').click();
    await button('Model: one').click();
    await page.getByRole('menuitem', { name: 'Connect a model' }).click();
    await page.getByLabel('API key').fill(server.endpoint.apiKey);
    await connect('two');
    await button('Model: two').click();
    await page.getByRole('menuitemradio', { name: /^one/ }).click();
    await button('Model: one').waitFor();
    await send('Hi');
    await page.getByRole('log').getByText('Hello there.').waitFor();
    expect(server.requests.at(-1).body.model).toBe('one');
    expect(await page.evaluate(() => JSON.stringify(localStorage))).not.toContain(server.endpoint.apiKey);
  });
});

describe('failures', () => {
  test('a model error names its cause, and Try again goes on', async () => {
    const { send, shows, button } = await openChat({
      steps: [({ response }) => sendError(response, 400, 'Out of cheese.'), 'Better now.'],
    });
    await send('Hi');
    await shows('Out of cheese.');
    await button('Try again').click();
    await shows('Better now.');
  });

  test('a killed agent can be restarted, and its turn continued', async () => {
    const { page, prompt, send, shows, button, child } = await openChat({ steps: [shell('touch b'), 'Back again.'] });
    await send('Make b');
    await button(/Allow once/).waitFor();
    await prompt.fill('My draft');
    const children = readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, 'utf8').trim().split(' ');
    const agent = children.find((id) => readFileSync(`/proc/${id}/cmdline`, 'utf8').includes('--acp'));
    process.kill(Number(agent), 'SIGKILL');
    await page.getByRole('alert').getByText('stopped unexpectedly').waitFor();
    await button('Restart').click();
    await button('Continue').click();
    await shows('Back again.');
    expect(await prompt.inputValue()).toBe('My draft');
  });

  test('a prompt runs once, whether the line loses it or all that follows it', async () => {
    const line = unreliableLine();
    const { page, send, shows, model, isIdle } = await openChat({
      steps: ['One.', 'Two.'],
      browser: { prepare: line.prepare },
    });
    line.losesToServer = true;
    await send('First');
    await line.cut();
    await shows('One.');
    await isIdle();
    line.losesToPage = true;
    await send('Second');
    await eventually(() => model.requests.length).toBe(2);
    await line.cut();
    await shows('Two.');
    await isIdle();
    expect([await page.locator('.bubble').allTextContents(), model.requests.length]).toEqual([['First', 'Second'], 2]);
  });

  test('after the daemon restarts, the page says how to sign in, and goes on with all that was written', async () => {
    const [home, project] = [scratchFolder(), scratchFolder()];
    const { page, context, prompt, send, shows, isIdle, stop, address } = await openChat({
      steps: ['Before.'],
      home,
      project,
    });
    await send('Hi');
    await shows('Before.');
    await isIdle();
    await stop();
    await page.getByRole('alert').getByText('The connection is lost').waitFor();
    await send('Written offline');
    await prompt.fill('My draft');
    const again = await serveChat({ steps: ['After.'], home, project, args: ['--port', address.port] });
    await page.getByRole('alert').getByText('no longer signed in').waitFor();
    const second = await openTab(again.address, { context });
    await second.shows('After.');
    await shows('After.');
    expect(await second.prompt.inputValue()).toBe('My draft');
    expect(await page.locator('.bubble').allTextContents()).toEqual(['Hi', 'Written offline']);
  });
});

describe('on a mock editor', () => {
  test('the selection can be left out, paths and diffs open, and a missing command has a next step', async () => {
    const edit = {
      id: 'c',
      kind: 'edit',
      label: 'Edit',
      summary: 'a.ts',
      locations: [{ path: '/project/a.ts', line: 7 }],
    };
    const display = { kind: 'diff', path: '/project/a.ts', before: 'a\n', after: 'b\n' };
    const { page, send, button, requests, tell } = await openInMockEditor({
      events: [
        { type: 'turn_started' },
        { type: 'approval_requested', requestId: 'r', call: edit, reason: { code: 'edit' }, display, choices: [] },
      ],
    });
    // The page also asks for the list of sessions, at a time of its own.
    const asks = (method, params) =>
      eventually(() => requests.findLast((request) => request.method === method)).toMatchObject({ params });
    await button('Open a.ts').click();
    await asks('open_path', { path: '/project/a.ts', line: 7 });
    await button('Open the diff').click();
    await asks('open_diff', { requestId: 'r' });
    await tell({ type: 'editor_context', context: { path: 'src/b.ts', selection: { firstLine: 2, lastLine: 4 } } });
    await send('With');
    await asks('command', { command: { text: 'With' }, withEditorContext: true });
    await button('Send src/b.ts:2-4 with the prompt').click();
    for (const path of ['c.ts', 'src/b.ts']) await tell({ type: 'editor_context', context: { path } });
    await button('Send src/b.ts with the prompt').waitFor();
    await send('Without');
    await asks('command', { command: { text: 'Without' }, withEditorContext: false });
    await tell({ type: 'status', status: { kind: 'missing', message: 'Install it.' } });
    await page.getByRole('alert').getByRole('button', { name: 'Try again' }).click();
    await asks('restart', {});
  });

  test.each([true, false])(
    'of 2,000 messages few are drawn, and the view holds still (anchoring: %s)',
    async (anchors) => {
      const events = Array.from({ length: 1000 }, (_, at) => [
        { type: 'user_message', messageId: `m${at}`, text: `Question ${at}.` },
        {
          type: 'reply',
          text: `Answer ${at}.\n\n\`\`\`js\n${'let a;\n'.repeat(at % 9)}\`\`\``,
          reasoning: '',
          calls: [],
        },
      ]).flat();
      const { page, shows, tell, button } = await openInMockEditor({ events });
      await shows('Answer 999.');
      const log = page.getByRole('log');
      const jumps = await log.evaluate(async (scroller, anchors) => {
        if (!anchors) [scroller.style.overflowAnchor, CSS.supports] = ['none', () => false];
        const frame = () => new Promise(requestAnimationFrame);
        const moves = [];
        for (let step = 0; step < 30; step++) {
          const row = [...scroller.querySelectorAll('article')].find((each) => each.getBoundingClientRect().top > 0);
          const { top } = row.getBoundingClientRect();
          scroller.scrollTop -= 400;
          for (let count = 0; count < 4; count++) await frame();
          moves.push(row.getBoundingClientRect().top - top);
        }
        return moves.filter((move) => Math.abs(move - 400) > 2);
      }, anchors);
      expect(jumps).toEqual([]);
      await log.evaluate((scroller) => scroller.scrollTo(0, 0));
      await shows('Question 0.');
      await eventually(() => log.locator('article').count()).toBeLessThan(80);

      await tell({ type: 'event', event: { type: 'text_delta', text: 'Streamed.' } });
      await shows('Streamed.');
      expect(await log.evaluate((scroller) => scroller.scrollTop)).toBeLessThan(2000);
      await button('Go to the end').click();
      await tell({ type: 'event', event: { type: 'text_delta', text: `${'\n\nMore.'.repeat(80)}\n\nThe end.` } });
      await shows('The end.');
      await eventually(async () => (await log.getByText('The end.').boundingBox()).y).toBeLessThan(800);
    },
  );
});
