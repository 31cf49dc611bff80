import { createTwoFilesPatch } from 'diff';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isSameRepository, parseArguments, parseRemoteUrl } from '../../cli/review/arguments.ts';
import { changedFileNamed, parseDiagnostics } from '../../cli/review/checks/diagnostics.ts';
import { isOnDiff, parseDiff } from '../../cli/review/diff.ts';
import { asPatterns, placesText, verdictOf, withFindings } from '../../cli/review/findings.ts';
import { buildRequest, withoutItemNumbers } from '../../cli/review/review-request.ts';
import { codeReviewSection } from '../../cli/review/rules.ts';
import { scratchFolder } from '../support/files.js';

const found = (changes) => ({
  kind: 'leak',
  places: [{ file: 'a.js', line: 1 }],
  sources: ['review'],
  severity: 'Suggestion',
  problem: 'P',
  impact: 'I',
  fix: 'F',
  confidence: 'high',
  ...changes,
});

test('--comment counts only as a whole word, however the words are quoted', () => {
  fc.assert(
    fc.property(fc.stringMatching(/^[a-z=-]{0,4}$/), fc.boolean(), (ending, isJoined) => {
      const words = ['12', `--comment${ending}`];
      const parsed = parseArguments(isJoined ? [words.join(' ')] : words);
      expect(parsed).toMatchObject({ wanted: { kind: 'pull', number: 12 }, comment: ending === '' });
    }),
  );
  expect(parseArguments(['"my', 'a--comment.js"']).wanted).toEqual({ kind: 'file', path: 'my a--comment.js' });
  expect(() => parseArguments(['https://github.com/a/b/issues/1'])).toThrow('not a pull request');
});

test.each([
  ['git@github.com:Acme/shop.git', true],
  ['ssh://git@ssh.github.com:443/acme/shop', true],
  ['https://user:token@github.com/acme/shop.git/', true],
  ['work-alias:acme/shop', true],
  ['https://github.com/acme/shop-two', false],
  ['https://git.example.invalid/acme/shop', false],
])('whether the remote %s is acme/shop is %s', (url, same) => {
  expect(isSameRepository(parseRemoteUrl(url), { host: 'github.com', owner: 'acme', name: 'shop' })).toBe(same);
});

test('every new line is on the diff, even one that looks like a header', () => {
  const lines = fc.array(fc.constantFrom('a', 'b', '', '++ b/other', '-- a/x', '@@ -1 +1 @@', 'diff --git a b'));
  fc.assert(
    fc.property(lines, lines, (start, end) => {
      const text = (...middle) => [...start, ...middle, ...end, ''].join('\n');
      const diff = parseDiff(`diff --git a/f b/f\n${createTwoFilesPatch('a/f', 'b/f', text(), text('++ b/new'))}`);
      expect([Object.keys(diff.lines), diff.added, diff.removed]).toEqual([['f'], 1, 0]);
      expect([start.length + 1, start.length + 9].map((line) => isOnDiff(diff.lines, 'f', line))).toEqual([
        true,
        false,
      ]);
    }),
  );
  expect(parseDiff('diff --git x\n+++ "b/\\303\\251 \\"q\\".js"\t\n@@ -0,0 +1 @@\n+x').lines).toEqual({
    'é "q".js': [[1, 1]],
  });
});

test.each([
  ['tsc', "src/a.ts(3,7): error TS2322: Type 'x'.", 'src/a.ts', true, 'TS2322'],
  ['eslint', '/p/a.js\n  3:1  warning  Unexpected console  no-console', '/p/a.js', false, 'no-console'],
  ['Biome', 'a.js:3:1 lint/style/useConst  FIXABLE  ━━━\n\n  ! Use const.', 'a.js', false, 'lint/style/useConst'],
  ['ruff', 'a.py:3:8: F401 [*] `os` imported but unused', 'a.py', true, 'F401'],
  ['flake8', './a.py:3:1: W291 trailing whitespace', './a.py', false, 'W291'],
  ['mypy', 'a.py:3: error: Bad type  [assignment]\na.py:3: note: See the docs', 'a.py', true, 'assignment'],
  ['rustc', 'error[E0308]: mismatched types\n --> src/main.rs:3:5', 'src/main.rs', true, 'E0308'],
  ['go vet', 'vet: ./a.go:3:2: undefined: x', './a.go', true, undefined],
  ['Maven', '[ERROR] /p/A.java:[3,9] cannot find symbol', '/p/A.java', true, undefined],
  ['Checkstyle', '[ant:checkstyle] [WARN] /p/A.java:3:1: No Javadoc. [JavadocType]', '/p/A.java', false, 'JavadocType'],
  ['SpotBugs', '[ERROR] High: Null pointer [p.A] At A.java:[line 3] NP_ALWAYS_NULL', 'A.java', true, 'NP_ALWAYS_NULL'],
  ['PMD', '[WARNING] PMD Failure: p.A:3 Rule:UnusedImports Priority:4 Avoid.', 'p/A.java', false, 'UnusedImports'],
  ['clang-tidy', 'C:\\p\\a.c:3:1: warning: magic [readability-magic]', 'C:\\p\\a.c', false, 'readability-magic'],
])('a line in the format of %s is read', (_, output, file, isError, rule) => {
  expect(parseDiagnostics(output)).toEqual([{ file, line: 3, isError, rule, message: expect.any(String) }]);
});

test('a diagnostic is placed among any other output, and only in the file that it names', () => {
  fc.assert(
    fc.property(fc.string(), fc.integer({ min: 1 }), (noise, line) => {
      expect(parseDiagnostics(`${noise}\na b.c:${line}:2: error: bad`).at(-1)).toMatchObject({ file: 'a b.c', line });
    }),
  );
  const folder = scratchFolder({ 'index.js': '' });
  const named = ['index.js', 'src/a.js', `${folder}/web/index.js`].map((name) =>
    changedFileNamed(name, folder, ['web/index.js', 'web/src/a.js']),
  );
  expect(named).toEqual([undefined, 'web/src/a.js', 'web/index.js']);
});

test('a heading in a code block does not end the Code Review section', () => {
  expect(codeReviewSection('## code review\n```\n# note\n```\n### More\n# End\nx')).toBe('```\n# note\n```\n### More');
});

test('like findings of equal confidence become a pattern, which is shortened unless it is Critical', () => {
  const six = [1, 2, 3, 4, 5, 6].map((line) => found({ places: [{ file: 'a.js', line }] }));
  const doubt = found({ places: [{ file: 'b.js' }], confidence: 'low', severity: 'Critical' });
  const patterns = asPatterns(withFindings([], [...six, doubt]));
  expect(patterns.map(placesText)).toEqual(['`b.js`', '6 places: `a.js:1`, `a.js:2`, `a.js:3`, and 3 more']);
  expect(verdictOf(patterns)).toBe('Comment');
  expect(placesText({ ...patterns[1], severity: 'Critical' })).toContain('a.js:6');
});

test('comments sit on diff lines, and other findings go in the body', () => {
  const pull = { headSha: 'abc', diffLines: { 'a.js': [[5, 9]] } };
  const pattern = found({
    places: [1, 6].map((line) => ({ file: 'a.js', line })),
    code: 'x = "#1"',
    problem: 'Like #2',
  });
  const footer = '\n\n_m via Qwen Code /review_';
  const body = `**[Suggestion]** Like (2) (2 places: \`a.js:1\`, \`a.js:6\`)\n\nF\n\n\`\`\`\nx = "#1"\n\`\`\`${footer}`;
  expect(buildRequest(pull, [pattern], 'm')).toEqual({
    commit_id: 'abc',
    event: 'COMMENT',
    body: '',
    comments: [{ path: 'a.js', line: 6, body }],
  });
  expect(buildRequest(pull, [found()], 'm')).toMatchObject({
    body: `**[Suggestion]** P (\`a.js:1\`)\n\nF${footer}`,
    comments: [],
  });
  expect(withoutItemNumbers('#1, `#123`, page#4 and (#5)')).toBe('(1), `#123`, page#4 and ((5))');
});
