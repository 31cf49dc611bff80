import type { Build } from '../cli/base/build.ts';
import { formatManifest, MANIFEST_FILE, MANIFEST_FORMAT, type ManifestEntry } from '../cli/setup/manifest.ts';
import { nativePaths, type Target } from '../cli/setup/targets.ts';
import type { Bundle } from './bundle.ts';
import { type BuiltFile, hashOf, jsonFile, sortedByPath, textFile } from './files.ts';
import { formatNotices, NOTICES_FILE } from './notices.ts';
import { readProjectFile } from './project.ts';
import type { NativeProgram, Runtime } from './runtime.ts';

export interface Ingredients {
  readonly build: Build;
  readonly target: Target;
  readonly time: Date;
  readonly bundle: Bundle;
  readonly runtime: Runtime;
  readonly ripgrep: NativeProgram;
}

function contents({ build: { identity, version }, target, bundle, runtime, ripgrep }: Ingredients): BuiltFile[] {
  const native = nativePaths(target);
  const packageJson = { name: identity.npmPackage, version, type: 'module', license: 'MIT', private: true };
  return [
    textFile(`bin/${identity.command}`, readProjectFile('packaging/launchers/unix.sh'), true),
    textFile(
      `bin/${identity.command}.cmd`,
      readProjectFile('packaging/launchers/windows.bat').replaceAll('\n', '\r\n'),
    ),
    ...bundle.files.map((file) => ({ ...file, path: `lib/${file.path}` })),
    { path: native.ripgrep, content: ripgrep.executable, executable: true },
    { path: native.node, content: runtime.executable, executable: true },
    { path: 'node/LICENSE', content: runtime.license },
    jsonFile('package.json', packageJson),
    textFile('README.md', readProjectFile('README.md')),
    textFile('LICENSE', readProjectFile('LICENSE')),
    textFile(NOTICES_FILE, formatNotices([...bundle.components, runtime.component, ripgrep.component])),
  ];
}

function manifestEntry({ content, executable }: BuiltFile): ManifestEntry {
  return { size: content.length, sha256: hashOf(content), ...(executable && { executable }) };
}

/** Every file of one target's archive. `manifest` is among `files` too. */
export function stage(ingredients: Ingredients): { files: BuiltFile[]; manifest: BuiltFile } {
  const { build, target, time, runtime } = ingredients;
  const files = sortedByPath(contents(ingredients));
  const manifest = textFile(
    MANIFEST_FILE,
    formatManifest({
      formatVersion: MANIFEST_FORMAT,
      name: build.identity.npmPackage,
      version: build.version,
      target: target.name,
      nodeVersion: runtime.component.version,
      nodeArchive: runtime.archiveName,
      createdAt: time.toISOString(),
      files: Object.fromEntries(files.map((file) => [file.path, manifestEntry(file)])),
    }),
  );
  return { files: [...files, manifest], manifest };
}
