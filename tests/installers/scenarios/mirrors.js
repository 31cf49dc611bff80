import { expect } from 'vitest';
import { answering, startGithub, startMirror, under } from '../../support/mirror.js';

const roots = (github, aliyun) => ({
  env: { QWEN_INSTALL_GITHUB_URL: github.url, QWEN_INSTALL_ALIYUN_URL: aliyun.url },
});
const neverAnswering = () => startMirror({}, () => true);

export default [
  {
    name: "GitHub's latest and a named version install, through its redirects",
    core: true,
    async run({ release, installs }) {
      const github = await startGithub({ '1.0.0': await release(), '1.0.1': await release('1.0.1') }, '1.0.1');
      const aliyun = await startMirror({});
      await installs('1.0.1', ['--mirror', 'github'], roots(github, aliyun));
      const env = { ...roots(github, aliyun).env, QWEN_INSTALL_MIRROR: 'github', QWEN_INSTALL_VERSION: 'v1.0.0' };
      await installs('1.0.0', [], { env });
      expect(aliyun.requests).toEqual([]);
    },
  },
  {
    name: 'on OSS, latest/VERSION names the release; without it, latest/ is read',
    async run({ release, installs, refuses }) {
      const stale = under('latest', await release());
      const aliyun = await startMirror({ ...stale, ...under('v1.0.1', await release('1.0.1')) });
      const settings = roots(await startMirror({}), aliyun);
      await installs('1.0.0', ['--mirror', 'aliyun'], settings);
      aliyun.files['latest/VERSION'] = '\ufeffv1.0.1\r\n';
      await installs('1.0.1', ['--mirror', 'aliyun'], settings);
      aliyun.files['latest/VERSION'] = '../../elsewhere';
      await refuses(/VERSION does not name a version/, ['--mirror', 'aliyun'], settings);
    },
  },
  {
    name: 'auto takes the mirror that answers',
    async run({ release, installs }) {
      const github = await neverAnswering();
      const aliyun = await startMirror({ 'latest/VERSION': '1.0.0\n', ...under('v1.0.0', await release()) });
      await installs('1.0.0', [], roots(github, aliyun));
      expect(github.requests.length).toBeLessThanOrEqual(1);
    },
  },
  {
    name: 'auto goes to the other mirror when the first then fails',
    async run({ release, asset, installs }) {
      const files = await release();
      // Whichever is asked for the archive first refuses it.
      let refusals = 0;
      const refuseOnce = ({ path, response }) =>
        path.endsWith(asset) && refusals++ === 0 && response.writeHead(403).end();
      const github = await startMirror(under('latest/download', files), refuseOnce);
      const aliyun = await startMirror(under('latest', files), refuseOnce);
      expect(await installs('1.0.0', [], roots(github, aliyun))).toMatch(/Warning: .*answered 403/);
    },
  },
  {
    name: 'one mirror without the archive and one that fails is a failure, not a reason for npm',
    async run({ machine, refuses }) {
      const npmCalls = machine.addNpm();
      await refuses(/answered 403/, [], roots(await startMirror({}), await startMirror({}, answering(403))));
      expect(npmCalls()).toEqual([]);
    },
  },
  {
    name: '--base-url tries no other mirror, and keeps its password off the terminal',
    when: (driver) => driver.sendsCredentials !== false,
    async run({ release, installs }) {
      const basic = `Basic ${btoa('user:s3cret')}`;
      const askForPassword = ({ request, response }) =>
        request.headers.authorization !== basic &&
        response.writeHead(401, { 'www-authenticate': 'Basic realm="a"' }).end();
      const mirror = await startMirror(under('a/b', await release()), askForPassword);
      const other = await startMirror({});
      const url = `${mirror.url.replace('//', '//user:s3cret@')}/a/b/`;
      const printed = await installs('1.0.0', ['--base-url', url], roots(other, other));
      expect(printed).toMatch(/Warning: .*plain http/);
      expect(printed).not.toContain('s3cret');
      expect(other.requests).toEqual([]);
    },
  },
  {
    name: 'when latest moves between the list and the archive, both are fetched once more',
    async run({ release, asset, installs }) {
      const newer = await release('1.0.1');
      const mirror = await startMirror(await release(), ({ path }) => {
        if (path === 'SHA256SUMS') mirror.files = newer;
      });
      await installs('1.0.1', ['--base-url', mirror.url]);
      expect(mirror.fetched()).toEqual(['SHA256SUMS', asset, 'SHA256SUMS', asset]);
    },
  },
];
