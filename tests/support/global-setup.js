import { mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/**
 * One folder holds everything that a run makes: each test's files, and the builds that tests share.
 * With QWEN_TEST_KEEP it is that folder and is kept, so the next run reuses its builds, even if the source has changed.
 */
export default function setup(project) {
  const kept = process.env.QWEN_TEST_KEEP;
  if (kept) mkdirSync(kept, { recursive: true });
  const folder = realpathSync(kept || mkdtempSync(join(tmpdir(), 'qwen-tests-')));
  project.provide('runFolder', folder);
  return () => kept || rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
}
