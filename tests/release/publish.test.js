import { expect, test } from 'vitest';
import { bucketAddress } from '../../release/publish/bucket.ts';
import { scratchFolder } from '../support/files.js';
import { GITHUB_TOKEN, githubStandIn } from '../support/github.js';
import { release, tinyCut } from '../support/releases.js';
import { CLOSED_PORT_URL } from '../support/servers.js';

async function publisher() {
  const github = await githubStandIn();
  const cut = (version, options) => tinyCut(version, { githubRoot: github.root }, options);
  const publish = (exitCode, files, token = GITHUB_TOKEN, ...args) =>
    release(exitCode, ['publish', scratchFolder(files), '--to', 'github', ...args], {
      env: { GITHUB_TOKEN: token, GH_TOKEN: '', no_proxy: '127.0.0.1' },
    });
  const latest = async () => (await fetch(`${github.root}/latest/download/qwen-code.zip`)).text();
  return { github, cut, publish, latest };
}

test('an interrupted publish leaves latest alone, and running it again completes it', async () => {
  const { github, cut, publish, latest } = await publisher();
  let failures = 1;
  github.onUpload = () => failures-- > 0 && 502;
  await publish(0, cut('1.0.0'));

  github.onUpload = ({ name }) => name === 'release.json' && 403;
  expect(await publish(1, cut('1.0.1'))).toContain('Run the command again');
  expect(await latest()).toBe('1.0.0');
  const sent = [];
  github.onUpload = ({ name }) => void sent.push(name);
  await publish(0, cut('1.0.1'));
  await publish(0, cut('1.0.1'));
  expect([await latest(), sent, github.releases.length]).toEqual(['1.0.1', ['release.json', 'SHA256SUMS'], 2]);
  expect(github.latest.target_commitish).toBe('c0ffee');
});

test('a prerelease and an older version do not become latest, and published bytes are never replaced', async () => {
  const { github, cut, publish, latest } = await publisher();
  await publish(0, cut('1.1.0'));
  expect(await publish(0, cut('2.0.0-rc.1'))).toContain('because it is a prerelease');
  expect(await publish(0, cut('1.0.9'))).toContain('because 1.1.0 is newer');
  expect(await publish(1, cut('1.1.0', { content: 'recut' }))).toContain('already published with other bytes');
  github.onUpload = (asset) => void asset.bytes.reverse();
  expect(await publish(1, cut('1.2.0'))).toContain('did not read back as it was sent');
  expect(await latest()).toBe('1.1.0');
});

test('a dry run, a changed folder and a missing or wrong token send nothing, and no token is printed', async () => {
  const { github, cut, publish } = await publisher();
  expect(await publish(0, cut('1.0.0'), '', '--dry-run')).toMatch(/Would upload.*\n {2}install-qwen\.sh/);
  expect(await publish(1, { ...cut('1.0.0'), 'qwen-code.zip': 'changed' })).toContain('qwen-code.zip does not match');
  expect(await publish(1, cut('1.0.0'), '')).toContain('needs GITHUB_TOKEN');
  const refused = await publish(1, cut('1.0.0'), 'ghp_wrongToken');
  expect([refused.includes('Bad credentials'), refused.includes('wrongToken'), github.releases]).toEqual([
    true,
    false,
    [],
  ]);
});

test.each(['github', 'oss', 'npm'])("the original project's %s is refused", async (to) => {
  // A dry run makes no request even if the refusal should break.
  const args = ['publish', scratchFolder(tinyCut('1.0.0', {})), '--to', to, '--dry-run'];
  expect(await release(1, args, { env: { https_proxy: CLOSED_PORT_URL } })).toContain(
    'belongs to the original Qwen Code project',
  );
});

test("a bucket's own address gives its S3 endpoint, and any other needs the variables", () => {
  expect(bucketAddress('https://acme.oss-cn-hangzhou.aliyuncs.com/releases/agent', {})).toEqual({
    endpoint: 'https://s3.oss-cn-hangzhou.aliyuncs.com',
    region: 'cn-hangzhou',
    bucket: 'acme',
    prefix: 'releases/agent/',
    forcePathStyle: false,
  });
  const env = { OSS_ENDPOINT: 'https://s3.oss-cn-beijing-internal.aliyuncs.com', OSS_BUCKET: 'acme' };
  expect(bucketAddress('https://cdn.example.com', env)).toMatchObject({
    region: 'cn-beijing',
    bucket: 'acme',
    prefix: '',
  });
  expect(() => bucketAddress('https://cdn.example.com', {})).toThrow('Set OSS_ENDPOINT');
});
