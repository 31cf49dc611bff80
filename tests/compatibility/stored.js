// Moves what a release wrote between a test's own folder and `fixtures/`, where no path or port is a machine's.
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { installedCommand } from '../support/builds.js';
import { readJson, readText, scratchFolder, writeTree } from '../support/files.js';
import { run } from '../support/processes.js';
import { scriptedModel } from '../support/scripted-model.js';

export const FIXTURES = join(import.meta.dirname, 'fixtures');

export const releases = () =>
  readdirSync(FIXTURES, { withFileTypes: true }).flatMap((entry) => (entry.isDirectory() ? [entry.name] : []));

/** The cache is safe to delete, and the process id of a killed service could be a living one elsewhere. */
const NOT_STORED = /^home\/\.qwen\/(cache\/|channels\/service\.pid$)/;

const filesBelow = (folder) =>
  readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile());

const replacing = (pairs) => (text) => pairs.reduce((result, [from, to]) => result.replaceAll(from, () => to), text);

/** An empty home and project for `command`. `addresses` maps more placeholders to the test's own servers. */
export function newAccount(command, addresses = {}) {
  const root = scratchFolder();
  const [home, project] = [join(root, 'home'), join(root, 'project')];
  for (const folder of [home, project]) mkdirSync(folder);
  // The two names are worked out here, not by the product, so that a release which looks elsewhere fails.
  const places = Object.entries({
    __ROOT__: root,
    __PROJECT_NAME__: project.replace(/[^a-zA-Z0-9]/g, '-'),
    __PROJECT_HASH__: createHash('sha256').update(project).digest('hex').slice(0, 32),
    ...addresses,
  });

  /** Runs the command, which must succeed, and resolves to its stdout. */
  async function qwen(args, { env, ...options } = {}) {
    const result = await run(command, args, { cwd: project, env: { HOME: home, ...env }, ...options });
    expect(result.exitCode, result.all).toBe(0);
    return result.stdout;
  }

  return {
    command,
    root,
    home,
    project,
    qwen,
    neutral: replacing(places.map(([placeholder, value]) => [value, placeholder])),
    local: replacing(places),
    /** Runs it against a new scripted model, and resolves to that model. */
    async ask(args, steps = ['Done.'], options) {
      const model = await scriptedModel(steps, options);
      await qwen(args, { env: model.env });
      expect(model.refusals).toEqual([]);
      return model;
    },
  };
}

/** Saves an account's files as one part of a release's fixtures. */
export function store({ root, neutral }, release, part) {
  const paths = filesBelow(root).filter((path) => !NOT_STORED.test(path));
  const files = paths.map((path) => [neutral(path), neutral(readText(root, path))]);
  writeTree(join(FIXTURES, release, part), Object.fromEntries(files));
}

/** A new account that holds one part of a release's fixtures. Its command is today's, unless one is given. */
export async function restore(release, part, { addresses, command } = {}) {
  const account = newAccount(command ?? (await installedCommand()), addresses);
  const folder = join(FIXTURES, release, part);
  const files = filesBelow(folder).map((path) => [account.local(path), account.local(readText(folder, path))]);
  writeTree(account.root, Object.fromEntries(files));
  return account;
}

/** What a release said of itself, or of the files that it had written. */
export const reportOf = (release, name) => readJson(FIXTURES, release, `${name}.json`);
