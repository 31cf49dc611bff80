import { mkdir, readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import * as z from 'zod/mini';
import { undefinedIfMissing } from '../base/errors.ts';
import { writeFileAtomically } from '../base/files/atomic-file.ts';
import { decodeSavedText } from '../base/files/saved-text.ts';
import { tryParseJson } from '../base/json.ts';
import { verdictOf } from './findings.ts';
import { runProgramIn } from './programs.ts';
import { savedReport } from './report.ts';
import type { Review } from './state.ts';

const cacheSchema = z.object({ lastCommitSha: z.string().check(z.regex(/^[0-9a-f]{7,64}$/)), lastModelId: z.string() });
export type Cached = z.infer<typeof cacheSchema>;

const cachePath = (number: number): string => `.qwen/review-cache/pr-${number}.json`;

/** A damaged cache is no cache. */
export async function readCache(root: string, number: number): Promise<Cached | undefined> {
  const bytes = await readFile(join(root, cachePath(number))).catch(undefinedIfMissing);
  return bytes && cacheSchema.safeParse(tryParseJson(decodeSavedText(bytes))).data;
}

/** `YYYY-MM-DD-HHMMSS` on the user's clock. */
function localStamp(time: Date): string {
  const shifted = new Date(time.getTime() - time.getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 19).replace('T', '-').replaceAll(':', '');
}

/** Saves the report and the cache in the main project. Returns what to tell the user. */
export async function saveRecords(review: Review): Promise<string[]> {
  const { root, pull, findings, startedAt } = review;
  const reportPath = `.qwen/reviews/${localStamp(new Date(startedAt))}-${review.target}.md`;
  const records = new Map([[reportPath, savedReport(review)]]);
  if (pull) {
    const cache = {
      lastCommitSha: pull.headSha,
      lastModelId: review.model,
      lastReviewDate: startedAt,
      findingsCount: findings.filter(({ confidence }) => confidence !== 'rejected').length,
      verdict: verdictOf(findings),
    };
    records.set(cachePath(pull.number), JSON.stringify(cache, null, 2));
  }
  const exposed: string[] = [];
  for (const [path, text] of records) {
    await mkdir(dirname(join(root, path)), { recursive: true });
    await writeFileAtomically(join(root, path), `${text}\n`);
    // Git fails in silence for a path that is not ignored, and with a message outside a repository.
    const { ending, output } = await runProgramIn(root, ['git', 'check-ignore', '--no-index', '-q', path], 60);
    if (ending === 'failed' && output === '') exposed.push(`${dirname(path)}/`);
  }
  const warning = `Warning: git does not ignore ${exposed.join(' or ')}. Add a rule to .gitignore to keep reviews out of commits.`;
  return [`The report is saved as ${join(root, reportPath)}`, ...(exposed.length > 0 ? [warning] : [])];
}
