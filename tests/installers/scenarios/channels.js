import { expect } from 'vitest';
import { readJson } from '../../support/files.js';
import { indexFiles, mirrorRoot, startMirror, under } from '../../support/mirror.js';

const CHANNELS = { stable: '1.0.0', preview: '1.0.1' };

const rootOf = async (release) =>
  mirrorRoot({ '1.0.0': await release('1.0.0'), '1.0.1': await release('1.0.1') }, { channels: CHANNELS });

export default [
  {
    name: "a mirror's root works as --base-url, a channel is remembered, and a downgrade says that it is one",
    core: true,
    async run({ machine, release, installs }) {
      const { url } = await startMirror(await rootOf(release));
      await installs('1.0.1', ['--base-url', url, '--channel', 'preview']);
      expect(readJson(machine.libDir, 'receipt.json').channel).toBe('preview');
      expect(await installs('1.0.0', ['--base-url', url])).toContain('This is a downgrade from 1.0.1');
      expect(readJson(machine.libDir, 'receipt.json').channel).toBe('stable');
      await installs('1.0.1', ['--base-url', url, '--version', '1.0.1']);
    },
  },
  {
    name: 'a channel is followed on GitHub and in a local root',
    async run({ release, saved, installs }) {
      const files = {
        ...under('download/index', indexFiles({ channels: CHANNELS })),
        ...under('download/v1.0.1', await release('1.0.1')),
      };
      const env = { QWEN_INSTALL_GITHUB_URL: (await startMirror(files)).url, QWEN_INSTALL_CHANNEL: 'preview' };
      await installs('1.0.1', ['--mirror', 'github'], { env });
      const root = saved(await rootOf(release));
      await installs('1.0.0', ['--archive', root]);
      await installs('1.0.1', ['--archive', root, '--channel', 'preview']);
    },
  },
  {
    name: 'a channel that the index lacks, a damaged index and a bad name are refused',
    async run({ machine, refuses }) {
      const npmCalls = machine.addNpm();
      const mirror = await startMirror({});
      for (const files of [{}, { 'index.json': '{"channels": ' }, indexFiles({ channels: { stable: '1.0.0' } })]) {
        mirror.files = files;
        await refuses(/index\.json .*no channel preview/, ['--base-url', mirror.url, '--channel', 'preview']);
      }
      await refuses(/--channel must be a name/, ['--channel', 'a/b']);
      expect(npmCalls()).toEqual([]);
    },
  },
  {
    name: '--quiet prints one line, which says whether anything changed',
    async run({ release, saved, installs }) {
      const args = ['--archive', saved(await release()), '--quiet'];
      expect((await installs('1.0.0', args)).trim()).toMatch(/^Installed qwen 1\.0\.0 in .*$/);
      expect((await installs('1.0.0', args)).trim()).toMatch(/^Nothing changed: qwen 1\.0\.0 .*$/);
    },
  },
];
