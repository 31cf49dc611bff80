import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/files.js';
import { judgeIn } from './judging.js';

const READ_ONLY = [
  'ls -la',
  'git status',
  'git log --oneline -5',
  'grep -rn "a b" .',
  'wc -l <a.txt',
  'ls 2>/dev/null',
  '(cd src && cat b.txt)',
];
const NOT_PLAINLY = [
  'rm a.txt',
  'echo $(rm a.txt)',
  'echo `rm a.txt`',
  'echo "$HOME"',
  'cat <(rm a.txt)',
  'echo x >a.txt',
  'sh -c ls',
  'env ls',
  'ls | xargs cat',
  'find . -exec rm {} +',
  'find . -delete',
  'git diff --output=a.txt',
  'git -c core.pager=x log',
  'rg --pre ./x y',
  'PATH=. ls',
  'cat ../other',
  'cat ~/.ssh/id_rsa',
  'cat out/secret',
  'cat out/../x',
  'cat o*/secret',
  'cat {out,x}/secret',
  'echo "unclosed',
  'cd out && cat secret',
  'cd && ls',
  'cd bare && git status',
  'ls() { rm a.txt; }; ls',
  'for PATH in .; do ls; done',
  'cat <<END\n$(rm a.txt)\nEND',
  '>a.txt',
  'cat </dev/tcp/localhost/9',
];

function judge() {
  const root = scratchFolder({ 'a.txt': '', 'src/b.txt': '', 'bare/HEAD': '' });
  symlinkSync(scratchFolder({ secret: '' }), join(root, 'out'));
  return async (line) => (await judgeIn(root).shell(line)) === 'allow';
}

test.each(READ_ONLY)('%s runs unasked', async (line) => expect(await judge()(line)).toBe(true));
test.each(NOT_PLAINLY)('%s asks', async (line) => expect(await judge()(line)).toBe(false));

test('a line is read-only exactly when every command in it is', async () => {
  const isReadOnly = judge();
  const part = fc.oneof({ weight: 4, arbitrary: fc.constantFrom(...READ_ONLY) }, fc.constantFrom('rm x', 'ls >x'));
  const joiner = fc.constantFrom(';', ' && ', '||', ' | ', '\n');
  await fc.assert(
    fc.asyncProperty(fc.array(part, { minLength: 1, maxLength: 5 }), joiner, async (parts, between) => {
      expect(await isReadOnly(parts.join(between))).toBe(parts.every((each) => READ_ONLY.includes(each)));
    }),
  );
});
