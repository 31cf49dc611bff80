// A stand-in for the GitHub CLI. It answers from `github.json` in its home, and logs each call there.
const { appendFileSync, readFileSync } = require('node:fs');
const { join } = require('node:path');

const args = process.argv.slice(2);
const github = JSON.parse(readFileSync(join(process.env.HOME, 'github.json'), 'utf8'));
const option = (name) => (args.includes(name) ? args[args.indexOf(name) + 1] : undefined);
const sent = option('--input') && JSON.parse(readFileSync(option('--input'), 'utf8'));
appendFileSync(join(process.env.HOME, 'gh.log'), `${JSON.stringify({ args, sent })}\n`);

function answer() {
  if (github.failure) return undefined;
  if (args[1] === 'diff') return github.diff;
  if (args[1] === 'view') return JSON.stringify(github.pull, [...option('--json').split(','), 'name', 'login']);
  if (sent) return sent.event !== 'APPROVE' && !sent.body && sent.comments.length === 0 ? undefined : '{}';
  const [, path, page] = /^repos\/[^/]+\/[^/]+\/(.*)\?per_page=100&page=(\d+)$/.exec(args[1]);
  return JSON.stringify((github[path] ?? []).slice((page - 1) * 100, page * 100));
}

const text = answer();
if (text === undefined) console.error(github.failure ?? 'HTTP 422');
else console.log(text);
process.exitCode = text === undefined ? 1 : 0;
