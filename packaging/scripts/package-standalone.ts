import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { Command } from 'commander';
import { runMain } from '../../cli/base/console/run-main.ts';
import { printLine } from '../../cli/base/text/terminal.ts';
import { machineTarget, TARGETS, targetNamed } from '../../cli/setup/targets.ts';
import { PROJECT_ROOT, readIdentity, resolveVersion, typedLocation, typedPath } from '../project.ts';
import type { RuntimeSource } from '../runtime.ts';
import { packageStandalone } from '../standalone.ts';

interface Options extends RuntimeSource {
  readonly target?: string;
  readonly outDir?: string;
  readonly version?: string;
  readonly site?: string;
}

const program = new Command('npm run package:standalone --')
  .description('Builds the standalone archive for one target.')
  .option('--target <name>', `${TARGETS.map(({ name }) => name).join(', ')} (default: this machine)`)
  .option('--node-archive <file>', 'take Node from this .zip, .tar.gz, .tgz or .tar.xz', typedPath)
  .option('--node-dist <url>', 'take Node from the official layout, such as https://nodejs.org/dist', typedLocation)
  .option('--out-dir <folder>', 'where to write (default: dist/standalone)', typedPath)
  .option('--version <version>', 'the version to stamp (default: the one in package.json)')
  .option('--site <folder>', "add a company's system-defaults.json and policy.json", typedPath)
  .action(async (options: Options) => {
    const archive = await packageStandalone({
      build: { version: resolveVersion(options.version), identity: readIdentity() },
      target: options.target === undefined ? machineTarget() : targetNamed(options.target),
      outDir: options.outDir ?? join(PROJECT_ROOT, 'dist', 'standalone'),
      nodeArchive: options.nodeArchive,
      nodeDist: options.nodeDist,
      site: options.site,
    });
    printLine(`Built ${archive} (${((await stat(archive)).size / 1e6).toFixed(1)} MB)`);
  });

await runMain(() => program.parseAsync());
