import type { Build } from '../cli/base/build.ts';
import { formatManifest, MANIFEST_FILE, MANIFEST_FORMAT, type ManifestEntry } from '../cli/setup/manifest.ts';
import { nativePaths, type Target } from '../cli/setup/targets.ts';
import { brandedReadme } from './brand.ts';
import type { Bundle } from './bundle.ts';
import type { Component } from './components/component.ts';
import { type BuiltFile, hashOf, jsonFile, sortedByPath, textFile } from './files.ts';
import { formatNotices, NOTICES_FILE } from './notices.ts';
import { LOADERS } from './portable/libraries.ts';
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

/** Node, ripgrep and the private libraries. */
export function nativeComponents({ runtime, ripgrep }: Ingredients): Component[] {
  return [runtime.component, ripgrep.component, ...(runtime.libraries?.components ?? [])];
}

function runtimeFiles({ executable, libraries }: Runtime, target: Target): BuiltFile[] {
  const { node } = nativePaths(target);
  if (libraries === undefined) return [{ path: node, content: executable, executable: true }];
  const script = readProjectFile('packaging/launchers/portable-node.sh').replace('@LOADER@', LOADERS[target.arch]);
  return [
    textFile(node, script, true),
    { path: 'node/libexec/node', content: executable, executable: true },
    ...libraries.files,
  ];
}

function contents(ingredients: Ingredients): BuiltFile[] {
  const { build, target, bundle, runtime, ripgrep } = ingredients;
  const { identity, version } = build;
  const packageJson = { name: identity.npmPackage, version, type: 'commonjs', license: 'MIT', private: true };
  return [
    textFile(`bin/${identity.command}`, readProjectFile('packaging/launchers/unix.sh'), true),
    textFile(
      `bin/${identity.command}.cmd`,
      readProjectFile('packaging/launchers/windows.bat').replaceAll('\n', '\r\n'),
    ),
    ...bundle.files.map((file) => ({ ...file, path: `lib/${file.path}` })),
    { path: nativePaths(target).ripgrep, content: ripgrep.executable, executable: true },
    ...runtimeFiles(runtime, target),
    { path: 'node/LICENSE', content: runtime.license },
    jsonFile('package.json', packageJson),
    textFile('README.md', brandedReadme(identity)),
    textFile('LICENSE', readProjectFile('LICENSE')),
    textFile(NOTICES_FILE, formatNotices([...bundle.components, ...nativeComponents(ingredients)])),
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
      nodeVersion: runtime.component.version ?? 'unknown',
      nodeArchive: runtime.archiveName,
      createdAt: time.toISOString(),
      files: Object.fromEntries(files.map((file) => [file.path, manifestEntry(file)])),
    }),
  );
  return { files: [...files, manifest], manifest };
}
