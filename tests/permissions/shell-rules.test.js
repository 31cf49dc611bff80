import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/files.js';
import { judgeIn } from './judging.js';

// These lines are only judged. None of them runs.
const FILES = { '.env': '', 'a.txt': '', 'secrets/key': '', 'src/a.ts': '', 'build/keep/a': '' };
const judge = (options) => judgeIn(scratchFolder(FILES), options);
const quoted = (line) => `'${line.replaceAll("'", "'\\''")}'`;

const NESTINGS = [
  (line) => `echo $( ${line} )`,
  (line) => `echo "a $( ${line} )"`,
  (line) => `( ${line} )`,
  (line) => `{ ${line}; }`,
  (line) => `X=$( ${line} )`,
  (line) => `X=($( ${line} )) ls`,
  (line) => `export X=$( ${line} )`,
  (line) => `git status && ${line}`,
  (line) => `cat <( ${line} )`,
  (line) => `ls >$( ${line} )`,
  (line) => `for a in b; do ${line}; done`,
  (line) => `while ${line}; do ls; done`,
  (line) => `if ls; then ls; elif ls; then ls; else ${line}; fi`,
  (line) => `case a in a) ${line};; esac`,
  (line) => `f() { ${line}; }`,
  (line) => `echo \${X:-$( ${line} )}`,
  (line) => `echo $((1 + $( ${line} )))`,
  (line) => `[[ -n $( ${line} ) ]]`,
  (line) => `bash -lc ${quoted(line)}`,
  (line) => `eval ${quoted(line)}`,
  (line) => `ls | xargs -n 1 sh -c ${quoted(line)}`,
];
const nestedRemoval = fc
  .array(fc.constantFrom(...NESTINGS), { minLength: 1, maxLength: 4 })
  .map((nestings) => nestings.reduce((line, nest) => nest(line), 'rm a.txt'));

test('a deny rule finds its command at any depth', async () => {
  const { shell } = judge({ mode: 'yolo', deny: ['Bash(rm *)'] });
  await fc.assert(fc.asyncProperty(nestedRemoval, async (line) => void expect(await shell(line)).toBe('deny')));
});

test('allow rules for what surrounds a command never cover it', async () => {
  const { shell } = judge({
    allow: 'echo git ls cat bash eval xargs sh export'.split(' ').map((name) => `Bash(${name} *)`),
  });
  await fc.assert(fc.asyncProperty(nestedRemoval, async (line) => void expect(await shell(line)).toBe('ask')));
});

test('no text makes the judge fail, or lets a denied first command pass', async () => {
  const { shell } = judge({ mode: 'yolo', deny: ['Bash(rm *)', 'Read(.env)', 'Edit(src/**)', 'WebFetch(a.test)'] });
  const unit = fc.constantFrom(...'$(){}[]<>|&;"\'`\\*?~,/=\n\0 a', 'cat ', 'cd ', 'sh -c ', 'rg ');
  await fc.assert(
    fc.asyncProperty(fc.string({ unit, maxLength: 20 }), async (text) => {
      expect(['allow', 'ask', 'deny']).toContain(await shell(text));
      expect(await shell(`rm a.txt\n${text}`)).not.toBe('allow');
    }),
  );
});

test.each([
  ['/bin/rm a', 'deny'],
  ['r\\m a', 'deny'],
  ['A=1 "rm" a', 'deny'],
  ['echo `rm a`', 'deny'],
  ['sudo -u me env A=1 timeout 5 rm a', 'deny'],
  ['find . -exec rm {} \\;', 'deny'],
  ['cat <<END\n$(rm a)\nEND', 'deny'],
  ['sh <<END\nrm a\nEND', 'deny'],
  ['git -C src push origin', 'deny'],
  ['$COMMAND a', 'ask'],
  ['echo rm a | sh', 'ask'],
  [`${'env -i '.repeat(60)}ls`, 'ask'],
  ['rmdir a', 'allow'],
  ['timeout 5 git rm a', 'allow'],
  ['[ -f a ] && echo "rm a"', 'allow'],
  ["cat <<'END'\n$(rm a)\nEND", 'allow'],
])('with rm and git push denied, %j: %s', async (line, action) => {
  expect(await judge({ mode: 'yolo', deny: ['Bash(rm *)', 'Bash(git push)'] }).shell(line)).toBe(action);
});

test.each([
  ['git', 'allow'],
  ['git add src/*.ts && npm test | tail -5', 'allow'],
  ['cd src && npm test 2>&1', 'allow'],
  ['git commit -m "$(cat <<\'END\'\nSubject\nEND\n)"', 'allow'],
  ['make all', 'allow'],
  ['npm test >logs/out', 'allow'],
  ['curl -s https://example.com/a', 'allow'],
  ['gitk', 'ask'],
  ['npm test --other', 'ask'],
  ['git status >a.txt', 'ask'],
  ['git apply </etc/hosts', 'ask'],
  ['PATH=. git status', 'ask'],
  ['PATH=.; git status', 'ask'],
  ['cd .. && npm test', 'ask'],
  ['"git x/../../other"', 'ask'],
  ['curl -d @a.txt https://example.com', 'ask'],
])('under allow rules, %j: %s', async (line, action) => {
  const allow = ['Bash(git *)', 'Bash(npm test)', 'run_shell_command(make)', 'Edit(logs/**)', 'WebFetch(example.com)'];
  expect(await judge({ allow }).shell(line)).toBe(action);
});

test("auto-edit covers an allowed command's output in the workspace, and plan covers no command", async () => {
  const allow = ['Bash(npm test)'];
  const { shell } = judge({ mode: 'auto-edit', allow });
  const lines = ['npm test >out', 'npm test >.qwen/settings.json', 'npm test >../out', 'echo a >out'];
  expect(await Promise.all(lines.map(shell))).toEqual(['allow', 'ask', 'ask', 'ask']);
  expect(await judge({ mode: 'plan', allow: ['Bash', ...allow] }).shell('npm test')).toBe('deny');
});

test.each([
  ['cat .env', 'deny'],
  ['wc -l <.env', 'deny'],
  ['cat .en*', 'deny'],
  ['cat {a.txt,.env}', 'deny'],
  ['cat "$PWD/.env"', 'deny'],
  ['cd src && head ../secrets/key', 'deny'],
  ['git show HEAD:.env', 'deny'],
  ['echo a >>src/new.ts', 'deny'],
  ['sed -i s/a/b/ src/a.ts', 'deny'],
  ['cp a.txt src', 'deny'],
  ['rm -rf build', 'deny'],
  ['curl https://www.blocked.test/a', 'deny'],
  ['wget blocked.test', 'deny'],
  ['grep -r KEY .', 'ask'],
  ['rg KEY', 'ask'],
  ['grep -rn KEY src', 'allow'],
  ['cat * src/a.ts', 'deny'],
  ['cat *.txt src/a.ts', 'allow'],
  ['echo .env >>.gitignore', 'allow'],
  ['cp src/a.ts copy.ts', 'allow'],
])('path and domain rules bind %j: %s', async (line, action) => {
  const deny = ['Read(.env)', 'Read(secrets/**)', 'Edit(src/**)', 'Edit(build/keep)', 'WebFetch(blocked.test)'];
  expect(await judge({ mode: 'yolo', deny }).shell(line)).toBe(action);
});

test.each([
  ['git add . && git commit -m "a b" && ls', ['Bash(git add *)', 'Bash(git commit *)']],
  ['npm run build -- --watch', ['Bash(npm run build *)']],
  ['rm "a b"', ['Bash(rm "a b")']],
  ['CI=1 npm test', ['Bash(CI=1 npm test)']],
  ['rm *', []],
  ['rm $FILE', []],
  ['npm test >out', []],
  ['git push', []],
])('"allow always" for %j saves %j', async (line, rules) => {
  expect(await judge({ ask: ['Bash(git push *)'] }).suggestFor(line)).toEqual(rules);
});
