import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runBuildOrTest } from '../../cli/review/checks/build-and-test.ts';
import { ciCommands, ciTest } from '../../cli/review/checks/ci.ts';
import { Project } from '../../cli/review/checks/project.ts';
import { checksFor, runCheck } from '../../cli/review/checks/run.ts';
import { scratchFolder } from '../support/files.js';

const reviewOf = (files) => ({ root: scratchFolder(files), target: 'local' });
const node = (code) => [process.execPath, '--eval', code];
const HANG = node('setInterval(() => {}, 1000)');

test.each([
  ['-a.js', { 'eslint.config.js': '' }, ['eslint ./-a.js']],
  ['a.js', { 'eslint.config.js': '', 'package.json': { scripts: { lint: 'x' } } }, ['npm run lint']],
  [
    'a.py',
    { 'pyproject.toml': '[tool.ruff]\n[tool.mypy]', '.flake8': '', 'go.mod': '' },
    ['ruff check --no-fix --output-format=concise ./a.py', 'mypy ./a.py', 'flake8 ./a.py'],
  ],
  ['a.py', { 'pyproject.toml': '' }, []],
  ['a.rs', { 'Cargo.toml': '' }, ['cargo clippy --message-format=short']],
  ['a.go', { 'go.mod': '', '.golangci.yml': '' }, ['go vet ./...', 'golangci-lint run ./...']],
  [
    'A.java',
    { 'pom.xml': 'maven-checkstyle-plugin', mvnw: '', 'build.gradle': '' },
    ['./mvnw -B compile', './mvnw -B checkstyle:check'],
  ],
  ['A.java', { 'build.gradle': "id 'pmd'" }, ['gradle --console=plain classes', 'gradle --console=plain pmdMain']],
  ['a.c', { 'build/compile_commands.json': '' }, ['clang-tidy -p build ./a.c']],
  ['a.txt', { '.jcheck/conf': 'error=whitespace' }, ['git -c core.whitespace=tab-in-indent diff --check HEAD']],
])('a change to %s gets the checks that the project has set up (%#)', async (file, files, commands) => {
  const review = reviewOf(files);
  const checks = await checksFor(review, [file]);
  expect(checks.map(({ command }) => command.join(' ').replace(review.root, '.'))).toEqual(commands);
});

test('of the commands in CI files, only plain checks that change nothing are taken', async () => {
  const review = reviewOf({
    'package.json': { scripts: { lint: 'x' } },
    '.github/workflows/broken.yml': 'a: [\n  run:',
    '.github/workflows/ci.yaml':
      'steps:\n- run: |\n    yarn lint\n    npx prettier --check .\n    npm run lint:fix\n    npm publish\n    eslint $FILES\n- run: pylint x\n  working-directory: api',
    '.gitlab-ci.yml': 'job:\n  script:\n    - shellcheck a.sh\n    - ctest',
    Jenkinsfile: "steps { sh 'make lint' }",
  });
  const checks = await checksFor(review, ['a.js']);
  expect(checks.map(({ command }) => command.join(' '))).toEqual([
    'npm run lint',
    'prettier --check .',
    'shellcheck a.sh',
    'make lint',
  ]);
  expect(ciTest(await ciCommands(review))).toEqual(['ctest']);
});

test('output is filtered before it is cut, and a missing or slow tool is only noted', async () => {
  const check = (command, seconds) =>
    runCheck(reviewOf(), { name: 'lint', source: 'linter', command }, ['new.c'], seconds);
  const print =
    "for (const name of ['old', 'new']) for (let n = 1; n <= 300; n++) console.log(name + '.c:' + n + ':1: warning: w')";
  const { findings, summary } = await check(node(print));
  expect([findings.length, summary]).toEqual([200, 'lint: errors 0, warnings 300, of which 200 are kept']);
  expect(findings[0]).toMatchObject({ places: [{ file: 'new.c', line: 1 }], severity: 'Nice to have' });
  expect(await check([join(scratchFolder(), 'absent')])).toMatchObject({
    summary: expect.stringContaining('not installed'),
    findings: [],
  });
  expect(await check(HANG, 0.01)).toMatchObject({ summary: expect.stringContaining('took over'), findings: [] });
});

test('a failing or slow test run is a finding, and a failing machine is not', async () => {
  const runTests = (command, seconds) => runBuildOrTest(reviewOf(), 'test', command, seconds);
  const failed = await runTests(node('for (let n = 1; n <= 300; n++) console.log("%d", n); process.exitCode = 1'));
  expect(failed.findings).toMatchObject([{ severity: 'Critical', sources: ['test'] }]);
  expect(failed.output).toMatch(/^1\n.*\n50\n\[150 lines left out\]\n201\n.*\n300$/s);
  expect((await runTests(HANG, 0.01)).findings).toMatchObject([{ severity: 'Suggestion' }]);
  expect((await runTests(node('throw new Error("ENOSPC")'))).findings).toEqual([]);
});

test('the first build and test commands that apply are chosen', () => {
  const chosen = (files) =>
    [new Project(scratchFolder(files))].flatMap(({ build, test }) => [build?.join(' '), test?.join(' ')]);
  const unused = { scripts: { test: 'echo "Error: no test specified" && exit 1' } };
  expect(chosen({ 'package.json': unused, Makefile: '', 'Cargo.toml': '', 'pytest.ini': '' })).toEqual([
    'make',
    'pytest',
  ]);
  expect(chosen({ 'package.json': { scripts: { build: 'x' } }, 'pom.xml': '', 'go.mod': '' })).toEqual([
    'npm run build',
    'mvn -B test',
  ]);
  expect(chosen({})).toEqual([undefined, undefined]);
});
