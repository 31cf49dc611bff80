// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are shell lines
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { expandCommand } from '../../cli/skills/expand-command.ts';
import { withShellArguments } from '../../cli/skills/shell-arguments.ts';
import { scratchFolder } from '../support/files.js';

const MARKERS = '@{x} !{x} {{args}} $&';

async function expand(template, args) {
  const asked = [];
  const answer = (kind) => async (text) => {
    asked.push(`${kind} ${text}`);
    return `<${MARKERS}>`;
  };
  const expanders = { readPath: answer('read'), runShell: answer('run') };
  return { prompt: await expandCommand({ template, path: 'c.md' }, args, expanders), asked };
}

test('files are read before commands run, and nothing that is put in is scanned again', async () => {
  expect(await expand('!{git log @{u}} @{ a.txt } {{args}}', MARKERS)).toEqual({
    prompt: `<${MARKERS}> <${MARKERS}> ${MARKERS}`,
    asked: ['read a.txt', 'run git log @{u}'],
  });
  expect((await expand('@{docs/{{args}}.md}', 'intro')).asked).toEqual(['read docs/intro.md']);
  expect(await expand('Ask @{{args}}', 'ann')).toEqual({ prompt: 'Ask @ann', asked: [] });
});

test('without the marker, arguments follow the prompt', async () => {
  expect((await expand('Go.', MARKERS)).prompt).toBe(`Go.\n\n${MARKERS}`);
  expect((await expand('Go.', '')).prompt).toBe('Go.');
});

test.skipIf(process.platform === 'win32')('a real shell gets the arguments as one word, in any quotes', () => {
  const cwd = scratchFolder();
  const words = [
    '{{args}}',
    '"{{args}}"',
    "'{{args}}'",
    '"$(printf %s "{{args}}")"',
    '"${unset}$(: "\'" \\"; (:); printf %s {{args}})"',
    '`: \\\\x`{{args}}',
  ];
  const line = `: "it's #" # it's\nprintf '<%s>' ${words.join(' ')}`;
  const pieces = fc.constantFrom(...'\'"`\\ ;|&()*#!~', '$(echo x)', '$HOME', '\na', '{{args}}', 'é');
  fc.assert(
    fc.property(fc.array(pieces, { minLength: 1 }), (parts) => {
      const args = parts.join('');
      const output = execFileSync('sh', ['-c', withShellArguments(line, args)], { cwd, encoding: 'utf8' });
      expect(output).toBe(`<${args}>`.repeat(words.length));
    }),
    { numRuns: 60 },
  );
});

test.each([
  'echo `echo {{args}}`',
  'cat <<E\n{{args}}\nE',
  'echo $(( {{args}} ))',
  '[[ {{args}} -eq 1 ]]',
  "echo $'{{args}}'",
  'echo ${x:-{{args}}}',
  'echo \\{{args}}',
  'echo # {{args}}',
])('where quotes do not protect, as in %j, only a plain word is accepted', (line) => {
  expect(() => withShellArguments(line, 'a; b', 'linux')).toThrow('cannot be quoted safely');
  expect(withShellArguments(line, '12', 'linux')).toBe(line.replace('{{args}}', '12'));
});

test('cmd gets one quoted word, or a refusal', () => {
  expect(withShellArguments('echo {{args}} "in {{args}}"', 'a & b', 'win32')).toBe('echo "a & b" "in a & b"');
  expect(() => withShellArguments('echo {{args}}', '%PATH%', 'win32')).toThrow('cmd cannot be given');
});
