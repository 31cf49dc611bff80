// Questions that are put both to a release, when its fixtures are written, and to today's build.
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { breakNpmIn, DAEMON_TOKEN, startDaemon } from '../support/daemon.js';
import { readText, scratchFolder } from '../support/files.js';
import { run } from '../support/processes.js';

/** By id, and without the time, which is that of the file. */
export async function listedSessions({ qwen, neutral }) {
  const lines = neutral(await qwen(['sessions', 'list', '--json'])).split('\n');
  const sessions = lines.map((line) => JSON.parse(line)).map(({ updatedAt, ...session }) => session);
  return sessions.sort((one, other) => one.sessionId.localeCompare(other.sessionId));
}

/** A saved session's export, and the history that the model gets when it is resumed. */
export async function reopenedSession({ ask, project, neutral }, { id, protocol }) {
  await ask(['--resume', id, '-p', '/export json'], [], { protocol });
  const name = readdirSync(project).find((each) => /export.*\.json$/.test(each));
  const exported = JSON.parse(neutral(readText(project, name)));
  rmSync(join(project, name));
  const model = await ask(['--resume', id, '-p', 'Go on.'], ['Done.'], { protocol });
  // The system prompt is not stored, and where a cache ends is no part of the history.
  const history = model.requests[0].body.messages.filter(({ role }) => role !== 'system');
  const sent = JSON.parse(
    neutral(JSON.stringify(history, (key, value) => (key === 'cache_control' ? undefined : value))),
  );
  return { exported, sent };
}

/** The entries of a help text. Their descriptions are indented further, or follow after two spaces. */
function entriesIn(help) {
  return help.split('\n\n').flatMap((section) =>
    section
      .split(/\n {2}(?=\S)/)
      .slice(1)
      .map((entry) => ({ heading: section.split('\n')[0], term: entry.split(/\s{2,}/)[0], text: entry })),
  );
}

function flagsOf({ term, text }) {
  const value = { '<': ' <value>', '[': ' [value]' }[/[<[]/.exec(term)?.[0]] ?? '';
  const aliases = /\(also\s+(--[\w-]+)\)/.exec(text)?.slice(1) ?? [];
  const choices = /\(choices:((?:\s+"[^"]+",?)+)/.exec(text)?.[1].match(/[^\s",]+/g) ?? [];
  const names = [...term.match(/(?<=^| )--?\w[\w-]*/g), ...aliases];
  return [...names.map((name) => name + value), ...choices.map((choice) => `${names.at(-1)}=${choice}`)];
}

/** For each command, its flags with their choices, and how many arguments it needs and takes (`null`: any number). */
export async function commandsOf(account, words = []) {
  const help = await account.qwen([...words, '--help']);
  const entries = entriesIn(help);
  const operands = (help.split('\n')[0].match(/<.*?>|\[.*?\]/g) ?? []).filter(
    (each) => !['[options]', '[command]'].includes(each),
  );
  const own = {
    flags: entries.filter(({ term }) => term.startsWith('-')).flatMap(flagsOf),
    needs: operands.filter((each) => each.startsWith('<')).length,
    takes: operands.some((each) => each.includes('...')) ? null : operands.length,
  };
  const names = entries
    .filter(({ heading }) => heading === 'Commands:')
    .flatMap(({ term }) => term.split(' ')[0].split('|'))
    .filter((name) => name !== 'help');
  const below = await Promise.all(names.map((name) => commandsOf(account, [...words, name])));
  return Object.assign({ [['qwen', ...words].join(' ')]: own }, ...below);
}

/** For each module that a package offers, its exports and the members of its classes. */
export async function exportsOf(packageFolder) {
  const offered = Object.entries(JSON.parse(readText(packageFolder, 'package.json')).exports);
  const modules = {};
  for (const [name, { default: path }] of offered.filter(([, target]) => target.types)) {
    const args = [join(import.meta.dirname, 'print-exports.js'), join(packageFolder, path)];
    modules[name] = JSON.parse((await run(process.execPath, args, { reject: true })).stdout);
  }
  return modules;
}

/** The features that the daemon reports, and those of `routes` that it answers otherwise than an unknown one. */
export async function daemonOf(command, routes) {
  const daemon = await startDaemon({ command, token: DAEMON_TOKEN, env: { PATH: breakNpmIn(scratchFolder()) } });
  async function answerTo(route) {
    const [method, pattern] = route.split(' ');
    const path = pattern.replace(/:\w+/g, 'absent');
    const response = await fetch(daemon.url + path, {
      method,
      headers: { authorization: `Bearer ${DAEMON_TOKEN}`, 'content-type': 'application/json' },
      body: method === 'GET' ? undefined : '{}',
    });
    return `${response.status} ${(await response.text()).replaceAll(path, '').replaceAll(method, '')}`;
  }
  const unknown = await answerTo('GET /no-such-route');
  expect(await answerTo('POST /session/:id/no-such-route'), 'unknown routes must look alike').toBe(unknown);
  const answered = [];
  for (const route of routes) if ((await answerTo(route)) !== unknown) answered.push(route);
  const { v, features } = (await daemon.send('GET /capabilities')).body;
  return { v, features, routes: answered };
}
