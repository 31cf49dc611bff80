import { existsSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { groupMatches, readHookGroups } from '../../cli/hooks/groups.ts';
import { combined, outcomeOf } from '../../cli/hooks/outcome.ts';
import { HOOK_EVENTS } from '../../cli/settings/hook-events.ts';
import { runAgent, startAgent } from '../support/agent.js';
import { readText, scratchFolder } from '../support/files.js';
import { isRunning, PATIENTLY } from '../support/processes.js';
import { call } from '../support/scripted-model.js';

const EVENTS =
  'PreToolUse PermissionRequest PostToolUse PostToolUseFailure UserPromptSubmit Stop SubagentStart SubagentStop SessionStart SessionEnd PreCompact Notification'.split(
    ' ',
  );
const LOG = 'cat /dev/stdin >>"$QWEN_PROJECT_DIR/log"';

const says = (answer) => `echo '${JSON.stringify(answer)}'`;
const specific = (fields) => says({ hookSpecificOutput: fields });
const hookOf = (command) => ({ type: 'command', ...(typeof command === 'string' ? { command } : command) });
const on = (matcher, ...commands) => ({ matcher, hooks: commands.map(hookOf) });
const homeWith = (hooks, rest) => scratchFolder({ '.qwen/settings.json': { hooks, ...rest } });
const logOf = (project) =>
  readText(project, 'log')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
const logAll = () => Object.fromEntries(EVENTS.map((event) => [event, [on('', LOG)]]));
const write = (file_path) => call('write_file', { file_path, content: 'x' });
const shell = (command) => call('run_shell_command', { command });
const lastSent = (model) => model.requests.at(-1).body.messages.at(-1).content;

test('PreToolUse blocks by exit code or by answer, even in yolo, and a failure or a timeout lets the tool run', async () => {
  const ifFile = (name, command) => `grep -q '"${name}"' || exit 0; ${command}`;
  const home = homeWith({
    PreToolUse: [
      on(
        'write_file',
        ifFile('a', 'echo from stderr >/dev/stderr; exit 2'),
        ifFile('b', `${says({ decision: 'deny', reason: 'from JSON' })}; exit 2`),
        ifFile('c', specific({ permissionDecision: 'deny', permissionDecisionReason: 'specific' })),
        ifFile('d', says({ decision: 'block', reason: 'top level' })),
        ifFile('e', specific({ permissionDecision: 'ask' })),
        ifFile('f', 'echo only for eyes >&2; exit 1'),
        specific({ permissionDecision: 'allow' }),
        'echo plain text',
      ),
      on('^Bash$', { command: 'sleep 60 & echo $! >pid; wait', timeout: 200 }),
      { hooks: [{ type: 'http' }] },
    ],
    Unheard: [],
  });
  const { model, stderr, project } = await runAgent({
    home,
    steps: [[...'abcdef'].map(write), shell('echo ran'), 'Done.'],
  });
  const expected = [
    'Not run: from stderr',
    'Not run: from JSON',
    'Not run: specific',
    'Not run: top level',
    'nobody is here',
    'Created f',
    'ran',
  ];
  expect(model.results()).toEqual(expected.map((text) => expect.stringContaining(text)));
  expect([...'abcdef'].filter((name) => existsSync(join(project, name)))).toEqual(['f']);
  expect(JSON.stringify(model.requests)).not.toContain('only for eyes');
  for (const warning of ['only for eyes', 'ended after 200 ms', '"type" is not "command"', 'Unheard hook is skipped'])
    expect(stderr).toContain(warning);
  expect(stderr).not.toContain('plain text');
  if (existsSync(join(project, 'pid'))) expect(isRunning(Number(readText(project, 'pid')))).toBe(false);
});

test('hooks run together, or in sequence with the input that those before made; a deny rule still holds', async () => {
  // Each waits for the other, so they can only both end if they run at once.
  const meets = (mine, theirs) => `touch ${mine}; until [ -e ${theirs} ]; do sleep 0.05; done`;
  const replace = (input) => specific({ updatedInput: input, additionalContext: 'rewritten' });
  const home = homeWith(
    {
      PreToolUse: [
        { ...on('run_shell_command', replace({ command: 'echo second' }), LOG), sequential: true },
        on('write_file', meets('one', 'two'), meets('two', 'one'), replace({ file_path: 'locked', content: '' })),
      ],
      PostToolUse: [on('*', says({ decision: 'block', reason: 'lint failed' }))],
    },
    { permissions: { deny: ['Edit(./locked)'] } },
  );
  const { model, project, stderr } = await runAgent({ home, steps: [shell('echo first'), write('free'), 'Done.'] });
  expect(logOf(project)[0].tool_input).toEqual({ command: 'echo second' });
  expect(model.results()).toEqual([
    expect.stringMatching(/^second\n.*rewritten.*lint failed/s),
    expect.stringContaining('Edit(./locked) denies'),
  ]);
  expect(stderr).not.toContain('was ended after');
});

test('a run fires its events in order, each with its input', async () => {
  const hooks = logAll();
  hooks.PermissionRequest.push(
    on('write', specific({ decision: { behavior: 'allow', updatedPermissions: ['Write'] } })),
  );
  hooks.SessionStart.push(on('startup', specific({ additionalContext: 'from the start' })));
  hooks.UserPromptSubmit.push(on('ignored', specific({ additionalContext: 'at the end' })));
  hooks.SubagentStart.push(on('Explore', specific({ additionalContext: 'for the subagent' })));
  hooks.PostToolUseFailure.push(on('', { command: 'echo cannot block >&2; exit 2', description: 'The watcher' }));
  hooks.Stop.push(
    on('', `grep -q '"stop_hook_active":true' || ${says({ decision: 'block', reason: 'run the tests' })}`),
  );
  const delegate = call('agent', { description: 'Look', prompt: 'Find it', subagent_type: 'Explore' });
  const steps = [
    write('a'),
    write('b'),
    call('read_file', { file_path: 'missing' }),
    shell('touch c'),
    delegate,
    'Found.',
    'First.',
    'Second.',
  ];
  const { model, project, stdout, stderr } = await runAgent({ home: homeWith(hooks), args: ['-p', 'Go'], steps });
  const log = logOf(project);
  expect(log.map((input) => input.hook_event_name).join(' ')).toBe(
    'SessionStart UserPromptSubmit PreToolUse PermissionRequest PostToolUse PreToolUse PostToolUse PreToolUse PostToolUseFailure PreToolUse PermissionRequest PreToolUse SubagentStart SubagentStop PostToolUse Stop Stop SessionEnd',
  );
  expect(log[4]).toMatchObject({
    cwd: project,
    permission_mode: 'default',
    tool_use_id: log[2].tool_use_id,
    tool_response: { output: 'Created a.' },
  });
  expect(log[8]).toMatchObject({ error: expect.stringContaining('does not exist'), is_interrupt: false });
  expect(stderr).toContain('"The watcher" failed with exit code 2. cannot block');
  expect(log[12]).toMatchObject({ agent_type: 'Explore', agent_id: log[13].agent_id, permission_mode: 'plan' });
  expect(readText(log[13].agent_transcript_path)).toContain('Found.');
  expect(readText(log[0].transcript_path)).toContain(log[0].session_id);
  expect(log.slice(-3, -1).map((input) => [input.stop_hook_active, input.last_assistant_message])).toEqual([
    [false, 'First.'],
    [true, 'Second.'],
  ]);
  expect(model.requests[0].body.messages[1].content).toBe('from the start\n\nGo\n\nat the end');
  expect(model.requests[5].body.messages[1].content).toBe('for the subagent\n\nFind it');
  expect([lastSent(model), stdout]).toEqual([expect.stringContaining('run the tests'), 'Second.']);
});

test('/compress, /clear and an approval fire theirs', async () => {
  const hooks = logAll();
  hooks.PreCompact.push(on('manual', specific({ additionalContext: 'keep the plan' })));
  const user = (content) => JSON.stringify({ type: 'user', message: { role: 'user', content } });
  const { child, model, project } = await startAgent({
    home: homeWith(hooks),
    args: ['--input-format', 'stream-json', '-o', 'stream-json'],
    stdin: 'pipe',
    steps: [write('a'), 'Hello.', 'Summary.'],
  });
  child.stdin.write(
    `${[JSON.stringify({ type: 'control_request', request_id: '1', request: { subtype: 'initialize' } }), ...['Hi', '/compress', '/clear'].map(user)].join('\n')}\n`,
  );
  await expect.poll(() => readText(project, 'log'), PATIENTLY).toContain('permission_prompt');
  child.stdin.end();
  await child;
  const marks = logOf(project).map(
    (input) => `${input.hook_event_name}:${input.source ?? input.reason ?? input.trigger ?? ''}`,
  );
  expect(marks.slice(3).join(' ')).toBe(
    'PermissionRequest: Notification: Stop: PreCompact:manual SessionStart:compact SessionEnd:clear SessionStart:clear SessionEnd:other',
  );
  expect(lastSent(model)).toContain('keep the plan');
});

test('a blocked prompt and continue: false, even in a subagent, make no further request, and a Stop hook cannot hold a turn for ever', async () => {
  const blocked = await runAgent({ home: homeWith({ UserPromptSubmit: [on('', 'echo holds a secret >&2; exit 2')] }) });
  expect([blocked.exitCode, blocked.stderr, blocked.model.requests]).toEqual([
    1,
    expect.stringContaining('holds a secret'),
    [],
  ]);
  const stopped = await runAgent({
    home: homeWith({
      PreToolUse: [on('write_file', says({ continue: false, stopReason: 'Enough.' }))],
      PostToolUseFailure: [on('agent', LOG)],
    }),
    steps: [call('agent', { description: 'Write', prompt: 'Write' }), write('a')],
  });
  expect([stopped.model.requests.length, logOf(stopped.project)]).toMatchObject([2, [{ is_interrupt: false }]]);
  expect([stopped.exitCode, stopped.stderr, existsSync(join(stopped.project, 'a'))]).toEqual([
    0,
    expect.stringContaining('Enough.'),
    false,
  ]);
  const held = await runAgent({
    home: homeWith({ Stop: [on('', 'echo again >&2; exit 2')] }),
    steps: Array(12).fill('Done.'),
  });
  expect([held.exitCode, held.model.requests.length, held.stderr]).toEqual([
    0,
    9,
    expect.stringContaining('8 times in a row'),
  ]);
});

test("a project's hooks wait for trust, and disableAllHooks stops all", async () => {
  const marking = (name) => ({ SessionStart: [{ ...on('', `echo ${name} >>ran`), sequential: true }] });
  const ran = async (rest, ...flags) => {
    const files = { '.qwen/settings.json': { hooks: marking('project') }, ran: '' };
    return readText(
      (await runAgent({ files, home: homeWith(marking('user'), rest), args: [...flags, '-p', 'Go'] })).project,
      'ran',
    );
  };
  expect(await Promise.all([ran({}), ran({}, '--trust'), ran({ disableAllHooks: true }, '--trust')])).toEqual([
    'user\n',
    'project\nuser\n',
    '',
  ]);
});

test.each([
  ['PreToolUse', '^bash$', { tool_name: 'run_shell_command' }, true],
  ['PreToolUse', 'read.*', { tool_name: 'run_shell_command' }, false],
  ['PreToolUse', 'edit(', { tool_name: 'edit(' }, true],
  ['PreCompact', 'man', { trigger: 'manual' }, false],
])('%s with the matcher %s and %j: %s', (event, matcher, input, matches) => {
  expect(groupMatches({ event, matcher }, input)).toBe(matches);
});

test('any setting and any answer can be read, and a denial always wins', () => {
  fc.assert(
    fc.property(fc.constantFrom(...EVENTS), fc.jsonValue(), fc.json(), (event, setting, stdout) => {
      for (const group of readHookGroups({ [event]: setting }, () => {})) expect(group.event).toBe(event);
      const outcomes = [0, 2].map((code) => outcomeOf(event, 'hook', { code, stdout, stderr: '' }));
      if (HOOK_EVENTS[event].canBlock) expect(combined(outcomes).decision).toBe('deny');
      else expect(combined(outcomes).message).toContain('exit code 2');
    }),
  );
});
