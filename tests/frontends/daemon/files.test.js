import { createHash } from 'node:crypto';
import { chmodSync, readdirSync, readFileSync, renameSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { locate } from '../../../cli/frontends/daemon/files/place.ts';
import { replaceFile } from '../../../cli/frontends/daemon/files/publish.ts';
import { readWindow } from '../../../cli/frontends/daemon/files/snapshot.ts';
import { replaceOnce } from '../../../cli/frontends/daemon/files/write.ts';
import { DAEMON_TOKEN, startDaemon } from '../../support/daemon.js';
import { readText, scratchFolder, writeTree } from '../../support/files.js';
import { PATIENTLY, run } from '../../support/processes.js';

const hashOf = (bytes) => `sha256:${createHash('sha256').update(bytes).digest('hex')}`;
const STALE = hashOf('stale');
const CHINESE = '这是一个用于测试编码的中文文件，里面有很多常用的汉字。\n我们的程序应该能够正确地读取它。\n';
const failure = ({ status, body }) => `${status} ${body.errorKind ?? body.code}`;

async function serveFiles(files) {
  const daemon = await startDaemon({ token: DAEMON_TOKEN, files });
  const { send, project } = daemon;
  return {
    ...daemon,
    get: (route, query) => send(`GET ${route}?${new URLSearchParams(query)}`),
    write: (body, options) => send('POST /file/write', { content: 'new', mode: 'create', ...body }, options),
    edit: (path, oldText, newText, expectedHash = hashOf(readFileSync(join(project, path)))) =>
      send('POST /file/edit', { path, oldText, newText, expectedHash }),
  };
}

test('reads give slices, windows, listings and matches, within their limits', async () => {
  const { get, project, log } = await serveFiles({
    'a.txt': 'é1\nü2\r\n😀3',
    'big.txt': 'x'.repeat(300 * 1024),
    binary: Buffer.from([1, 0, 2]),
    empty: '',
    '.gitignore': 'out/\n*.log\n',
    '.qwenignore': 'private.txt\n',
    'private.txt': 'p',
    'out/made.js': '',
    'src/.gitignore': '!kept.log\n',
    'src/kept.log': '',
    'src/lost.log': '',
    'src/deep/b.js': '',
    ...Object.fromEntries(Array.from({ length: 2001 }, (_, n) => [`many/${n}`, ''])),
  });
  const whole = await get('/file', { path: join(project, 'a.txt') });
  expect(whole.headers).toMatchObject({ 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' });
  expect(whole.body).toEqual({
    kind: 'file',
    path: 'a.txt',
    content: 'é1\nü2\r\n😀3',
    encoding: 'utf-8',
    bom: false,
    lineEnding: 'crlf',
    sizeBytes: 14,
    returnedBytes: 14,
    truncated: false,
    matchedIgnore: null,
    originalLineCount: 3,
    hash: hashOf('é1\nü2\r\n😀3'),
  });
  await run('mkfifo', [join(project, 'fifo')]);
  const { hash } = whole.body;
  for (const [route, query, expected] of [
    ['/file', { path: 'a.txt', line: 2, limit: 1 }, { content: 'ü2\r\n', truncated: true, sizeBytes: 14, hash }],
    ['/file', { path: 'a.txt', maxBytes: 12 }, { content: 'é1\nü2\r\n', returnedBytes: 9, truncated: true }],
    ['/file', { path: 'empty' }, { content: '', encoding: 'utf-8', truncated: false }],
    ['/file', { path: 'private.txt' }, { content: 'p', matchedIgnore: 'file' }],
    ['/file', { path: 'out/made.js' }, { matchedIgnore: 'directory' }],
    ['/file/bytes', { path: 'binary' }, { contentBase64: 'AQAC', truncated: false, hash: hashOf('\x01\0\x02') }],
    ['/file/bytes', { path: 'binary', offset: 9 }, { returnedBytes: 0, sizeBytes: 3 }],
    ['/stat', { path: 'src/..' }, { kind: 'stat', path: '.', type: 'directory' }],
    ['/stat', { path: 'fifo' }, { type: 'other' }],
    ['/list', { path: 'src' }, { entries: [{ name: '.gitignore' }, { kind: 'directory' }, { name: 'kept.log' }] }],
    ['/list', { path: 'out', includeIgnored: 1 }, { entries: [{ ignored: true }], matchedIgnore: 'directory' }],
    ['/list', { path: 'many' }, { truncated: true, entries: expect.objectContaining({ length: 2000 }) }],
    ['/glob', { pattern: '**/*.{js,log}' }, { matches: ['src/deep/b.js', 'src/kept.log'], count: 2, cwd: '.' }],
    ['/glob', { pattern: './src/*/*.js' }, { matches: ['src/deep/b.js'] }],
    ['/glob', { pattern: '*.log', cwd: 'src', includeIgnored: true }, { matches: ['src/kept.log', 'src/lost.log'] }],
    ['/glob', { pattern: 'many/*', maxResults: 2 }, { count: 2, truncated: true }],
  ]) {
    expect((await get(route, query)).body, JSON.stringify(query)).toMatchObject(expected);
  }
  const window = (await get('/file/bytes', { path: 'big.txt', maxBytes: 16 })).body;
  expect([window.truncated, window.returnedBytes, window.hash]).toEqual([true, 16, undefined]);
  for (const [route, query, expected] of [
    ['/file', { path: 'big.txt' }, '413 file_too_large'],
    ['/file', { path: 'binary' }, '422 binary_file'],
    ['/file', { path: 'missing' }, '404 path_not_found'],
    ...['fifo', 'src', '', 'a\0', 'x'.repeat(300)].map((path) => ['/file', { path }, '400 parse_error']),
    ...['-1', '1e1', ''].map((offset) => ['/file/bytes', { path: 'a.txt', offset }, '400 parse_error']),
    ['/file', { path: 'a.txt', maxBytes: 262145 }, '400 parse_error'],
    ['/file', { path: 'a.txt', limit: 2001 }, '400 parse_error'],
    ['/file', 'path=a.txt&path=empty', '400 parse_error'],
    ['/list', { path: 'a.txt' }, '400 parse_error'],
    ['/glob', { pattern: '*', maxResults: 50001 }, '400 parse_error'],
  ]) {
    expect(failure(await get(route, query)), JSON.stringify(query)).toBe(expected);
  }
  await expect.poll(log, PATIENTLY).toContain('fs.denied {"route":"GET /glob","path":"*","errorKind":"parse_error"');
  expect(log()).toContain('fs.access {"route":"GET /file","path":"private.txt","matchedIgnore":"file"}');
});

test('writes need the current hash, keep the form of the file, and race safely', async () => {
  const encoded = {
    'utf-8': '\ufeffone\r\ntwo\r\n',
    'utf-16be': '\ufeffone\r\ntwo\r\n',
    'utf-32le': '\ufeffone\ntwo\n',
    gb18030: `${CHINESE}one\ntwo\n`,
  };
  const files = Object.entries(encoded).map(([name, text]) => [name, iconv.encode(text, name, { addBOM: false })]);
  const { get, write, edit, project, home } = await serveFiles(Object.fromEntries(files));
  expect(await write({ path: 'new.txt', content: 'aaa' })).toMatchObject({
    status: 201,
    body: { kind: 'file_write', mode: 'create', created: true, sizeBytes: 3, hash: hashOf('aaa'), lineEnding: 'lf' },
  });
  expect(statSync(join(project, 'new.txt')).mode & 0o777).toBe(0o600);
  for (const [answer, expected] of [
    [await write({ path: 'new.txt' }), '409 file_already_exists'],
    [await write({ path: 'new.txt', mode: 'replace' }), '400 parse_error'],
    [await write({ path: 'new.txt', mode: 'replace', expectedHash: STALE }), '409 hash_mismatch'],
    [await write({ path: 'x', mode: 'replace', expectedHash: STALE }), '404 path_not_found'],
    [await write({ path: 'x', expectedHash: 'sha256:abc' }), '400 parse_error'],
    [await write({ path: 'x', encoding: 'Base-64' }), '400 parse_error'],
    [await write({ path: 'x', encoding: 'latin1', content: '中' }), '400 parse_error'],
    [await write({ path: 'x', content: 'a\0' }), '422 binary_file'],
    [await write({ path: 'x', content: 'x'.repeat(5 * 1024 ** 2 + 1) }), '413 file_too_large'],
    [await write({ path: 'a/'.repeat(1_000_000) }), '400 parse_error'],
    [await write({ path: 'folder/x' }), '404 path_not_found'],
    [await write({ path: 'x' }, { headers: { 'x-qwen-client-id': 'unissued' } }), '400 invalid_client_id'],
    [await edit('new.txt', 'absent', '', STALE), '409 hash_mismatch'],
    [await edit('new.txt', 'absent', ''), '422 text_not_found'],
    [await edit('new.txt', 'aa', ''), '422 ambiguous_text_match'],
  ]) {
    expect(failure(answer)).toBe(expected);
  }
  expect(readText(project, 'new.txt')).toBe('aaa');

  for (const [name, text] of Object.entries(encoded)) {
    const [path, end] = [join(project, name), text.includes('\r') ? '\r\n' : '\n'];
    const saved = () => iconv.decode(readFileSync(path), name, { stripBOM: false });
    chmodSync(path, 0o755);
    const { body } = await edit(name, 'one\ntwo', '$&\n三');
    expect(body).toMatchObject({ kind: 'file_edit', replacements: 1, encoding: name, bom: text[0] === '\ufeff' });
    expect(saved()).toBe(text.replace(/one\s+two/, () => `$&${end}三`));
    await write({ path: name, mode: 'replace', expectedHash: body.hash, content: body.bom ? '\ufeffa\n' : CHINESE });
    expect([saved(), statSync(path).mode & 0o777]).toEqual([body.bom ? `\ufeffa${end}` : CHINESE, 0o755]);
  }
  const { hash: expectedHash } = (await get('/file', { path: 'utf-16be' })).body;
  const form = { bom: false, encoding: 'UTF8', lineEnding: 'lf' };
  await write({ path: 'utf-16be', mode: 'replace', expectedHash, content: 'a\r\n', ...form });
  expect(readText(project, 'utf-16be')).toBe('a\n');

  const twenty = (make) => Promise.all(Array.from({ length: 20 }, (_, n) => make(`${n}`)));
  const edits = await twenty((text) => edit('new.txt', 'aaa', text, hashOf('aaa')));
  expect(edits.map(({ status }) => status).sort()).toEqual([200, ...Array(19).fill(409)]);
  expect(readText(project, 'new.txt')).toBe(`${edits.findIndex(({ status }) => status === 200)}`);
  const creates = await twenty((content) => write({ path: 'raced', content }));
  expect(creates.map(({ status }) => status).sort()).toEqual([201, ...Array(19).fill(409)]);

  writeTree(home, { '.qwen/trustedFolders.json': { [project]: 'DO_NOT_TRUST' } });
  expect(failure(await write({ path: 'x' }))).toBe('403 untrusted_workspace');
  expect(readdirSync(project).sort()).toEqual([...Object.keys(encoded), 'new.txt', 'raced'].sort());
});

test('no path, link or glob reaches outside the workspace', async () => {
  const outside = scratchFolder({ 'secret.txt': 'outside' });
  const { get, write, edit, project } = await serveFiles({ 'real/a.txt': 'inside' });
  const links = {
    file: join(outside, 'secret.txt'),
    folder: outside,
    dangling: join(outside, 'absent'),
    chain: 'file',
    loop: 'loop',
    knot: 'missing/../knot',
    alias: 'real/a.txt',
    aliased: 'real',
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(project, name));
  const up = `../${basename(outside)}`;
  for (const [kind, paths] of Object.entries({
    path_outside_workspace: ['..', `${up}/secret.txt`, `real/../${up}/new`, links.file, `${project}-twin/a`],
    symlink_escape: ['file', 'chain', 'dangling', 'loop', 'knot', 'folder', 'folder/secret.txt', 'folder/new'],
  })) {
    for (const path of paths) {
      const answers = await Promise.all([
        ...['/file', '/file/bytes', '/stat', '/list'].map((route) => get(route, { path })),
        get('/glob', { pattern: '*', cwd: path }),
        write({ path }),
        write({ path, mode: 'replace', expectedHash: hashOf('outside') }),
        edit(path, 'outside', 'changed', hashOf('outside')),
      ]);
      expect(new Set(answers.map(failure)), path).toEqual(new Set([`400 ${kind}`]));
    }
  }
  for (const pattern of [`${up}/*`, `${outside}/*`, 'folder/*', '{..,folder}/**', '[.][.]/*', '**/secret.txt']) {
    const { status, body } = await get('/glob', { pattern, includeIgnored: 1 });
    expect(status === 400 ? [] : body.matches, pattern).toEqual([]);
  }
  expect((await get('/glob', { pattern: '**' })).body.matches).toEqual(['alias', 'aliased', 'real', 'real/a.txt']);
  expect((await get('/stat', { path: 'alias' })).body.type).toBe('symlink');
  expect(failure(await write({ path: 'aliased/new' }))).toBe('400 symlink_escape');
  await edit('alias', 'inside', 'edited');
  expect(readText(project, 'real/a.txt')).toBe('edited');
  expect([readdirSync(outside), readText(outside, 'secret.txt')]).toEqual([['secret.txt'], 'outside']);
});

test('a file or folder that is swapped in the middle of a call is noticed', async () => {
  const [root, outside] = [scratchFolder({ 'in/a': 'one' }), scratchFolder({ a: 'outside' })];
  const place = await locate(root, 'in/a');
  const readWhile = (meddle) => readWindow(place, 0, (size) => meddle() ?? size);
  const refusal = (errorKind) => ({ fields: { errorKind } });
  await expect(readWhile(() => writeFileSync(place.real, 'longer'))).rejects.toMatchObject(refusal('hash_mismatch'));
  const swap = (path, target) => {
    renameSync(path, join(root, `moved-${basename(path)}`));
    symlinkSync(target, path);
  };
  const swapScratch = async () => {
    const scratch = readdirSync(join(root, 'in')).find((name) => name !== 'a');
    swap(join(root, 'in', scratch), join(outside, 'a'));
  };
  const replacing = replaceFile(place, Buffer.from('new'), statSync(place.real), swapScratch);
  await expect(replacing).rejects.toMatchObject(refusal('symlink_escape'));
  expect([readText(place.real), readText(outside, 'a')]).toEqual(['longer', 'outside']);
  await expect(readWhile(() => swap(join(root, 'in'), outside))).rejects.toMatchObject(refusal('symlink_escape'));
});

test('an edit leaves every character around its match alone', () => {
  const text = fc.string({ unit: fc.constantFrom('a', '\n', '\r\n', '😀') });
  fc.assert(
    fc.property(text, text, text, (before, middle, after) => {
      const oldText = `<${middle.replaceAll('\r', '')}>`;
      expect(replaceOnce(`${before}<${middle}>${after}`, oldText, '$1')).toBe(`${before}$1${after}`);
    }),
  );
});
