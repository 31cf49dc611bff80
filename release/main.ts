import { Command, Option } from 'commander';
import { runMain } from '../cli/base/console/run-main.ts';
import { folderAt } from '../cli/setup/sources/release-folder.ts';
import { TARGETS } from '../cli/setup/targets.ts';
import { readIdentity, typedLocation, typedPath } from '../packaging/project.ts';
import { identityKeys, readPublicKey } from './keys.ts';
import type { CutOptions } from './plan.ts';
import type { DestinationName } from './publish/original-project.ts';
import { publish } from './publish/publish.ts';
import { verify } from './verify.ts';

interface DryRun {
  readonly dryRun?: boolean;
}

const addPath = (path: string, earlier: string[] = []): string[] => [...earlier, typedPath(path)];

const program = new Command('npm run release --').description(
  'Cuts, verifies and publishes a release. Every step can be repeated.',
);
const step = (name: string): Command =>
  program.command(name).option('--dry-run', 'say what would be done, and do nothing');

step('cut')
  .description('build, sign and try out every asset, in one folder')
  .option('--version <version>', 'the version to stamp (default: the one in package.json)')
  .option('--out-dir <folder>', 'where to write (default: dist/release)', typedPath)
  .addOption(new Option('--target <names...>', 'build only these').choices(TARGETS.map(({ name }) => name)))
  .option('--sign-key <pem>', 'sign with this RSA private key; repeat it to rotate keys', addPath)
  .option('--node-dist <url>', 'take Node from the official layout, such as https://nodejs.org/dist', typedLocation)
  .option('--site <folder>', "add a company's system-defaults.json and policy.json", typedPath)
  .option('--packages', 'also build .deb, .rpm and .apk packages, with nFPM')
  .action(async (options: CutOptions & DryRun) => {
    // The bundler and the archivers are slow to load, and the other steps need neither.
    const [{ cut }, { planCut }] = await Promise.all([import('./cut.ts'), import('./plan.ts')]);
    await cut(planCut(options), options.dryRun === true);
  });

step('verify')
  .description('check the signature and every hash, and that all the places hold the same bytes')
  .argument('<places...>', "each a release's folder or URL")
  .option('--key <pem>', "trust this key, and not the identity's; it can be repeated", addPath)
  .action((places: string[], { key, dryRun }: { key?: string[] } & DryRun) => {
    const keys = key?.map(readPublicKey) ?? identityKeys(readIdentity().publicKeys);
    return verify(places.map(typedLocation).map(folderAt), keys, dryRun === true);
  });

step('publish')
  .description('upload a cut, read it back, and then make it the latest')
  .argument('<folder>', 'what "cut" made', typedPath)
  .addOption(
    new Option('--to <destination>', 'where to publish').choices(['github', 'oss', 'npm']).makeOptionMandatory(),
  )
  .action((folder: string, { to, dryRun }: { to: DestinationName } & DryRun) => publish(folder, to, dryRun === true));

await runMain(() => program.parseAsync());
