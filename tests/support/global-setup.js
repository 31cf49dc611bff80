import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** One folder holds everything that a run makes: each test's files, and the builds that tests share. */
export default function setup(project) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'qwen-tests-')));
  project.provide('runFolder', folder);
  return () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
}
