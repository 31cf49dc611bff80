import { brandedReadme } from '../../packaging/brand.ts';
import { type Bundle, packageFiles } from '../../packaging/bundle.ts';
import { type BuiltFile, jsonFile, textFile } from '../../packaging/files.ts';
import { formatNotices, NOTICES_FILE } from '../../packaging/notices.ts';
import { readProjectFile } from '../../packaging/project.ts';
import { sdkFiles } from '../../packaging/sdk.ts';
import { buildArchive } from '../../packaging/write-archive.ts';
import type { Plan } from '../plan.ts';

export const npmTarballName = (stem: string): string => `${stem}-npm.tgz`;

/** What `npm pack` would hold, with the release's names and version, and without scripts or development tools. */
export async function npmTarball({ build: { identity, version }, time }: Plan, bundle: Bundle): Promise<BuiltFile> {
  const { description, license, type, engines, exports, dependencies } = JSON.parse(readProjectFile('package.json'));
  const bin = { [identity.command]: 'dist/cli.js' };
  const files = [
    jsonFile('package.json', {
      name: identity.npmPackage,
      version,
      description,
      license,
      // npm refuses a provenance statement without it.
      repository: { type: 'git', url: `git+${identity.githubRoot.replace(/\/releases$/, '')}.git` },
      type,
      engines,
      bin,
      exports,
      dependencies,
    }),
    textFile('README.md', brandedReadme(identity)),
    textFile('LICENSE', readProjectFile('LICENSE')),
    textFile(`dist/${NOTICES_FILE}`, formatNotices(bundle.components)),
    ...[...packageFiles(bundle), ...(await sdkFiles())].map(({ path, content }) => ({
      path: `dist/${path}`,
      content,
      executable: path === 'cli.js',
    })),
  ];
  return { path: npmTarballName(identity.archiveStem), content: await buildArchive('tar.gz', 'package', files, time) };
}
