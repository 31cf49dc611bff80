import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeSavedText } from '../../base/files/saved-text.ts';
import { isObject, tryParseJson } from '../../base/json.ts';

export type CommandWords = readonly string[];

/** Answers what a folder is set up to be built and checked with. */
export class Project {
  constructor(readonly folder: string) {}

  has(...names: string[]): boolean {
    return names.some((name) => existsSync(join(this.folder, name)));
  }

  private text(name: string): string {
    try {
      return decodeSavedText(readFileSync(join(this.folder, name)));
    } catch {
      return '';
    }
  }

  mentions(pattern: RegExp, ...names: string[]): boolean {
    return names.some((name) => pattern.test(this.text(name)));
  }

  script(name: string): string | undefined {
    const manifest = tryParseJson(this.text('package.json'));
    const script = isObject(manifest) && isObject(manifest.scripts) ? manifest.scripts[name] : undefined;
    return typeof script === 'string' ? script : undefined;
  }

  private wrapped(wrapper: string, windowsEnding: string, program: string): string {
    const name = process.platform === 'win32' ? `${wrapper}${windowsEnding}` : wrapper;
    return this.has(name) ? join(this.folder, name) : program;
  }

  get maven(): CommandWords | undefined {
    return this.has('pom.xml') ? [this.wrapped('mvnw', '.cmd', 'mvn'), '-B'] : undefined;
  }

  get gradle(): CommandWords | undefined {
    return this.has('build.gradle', 'build.gradle.kts')
      ? [this.wrapped('gradlew', '.bat', 'gradle'), '--console=plain']
      : undefined;
  }

  /** Install scripts stay off: they often set up git hooks, which a worktree shares with the user's checkout. */
  get install(): CommandWords | undefined {
    if (this.has('package-lock.json', 'npm-shrinkwrap.json'))
      return ['npm', 'ci', '--ignore-scripts', '--no-audit', '--no-fund'];
    if (this.has('pnpm-lock.yaml')) return ['pnpm', 'install', '--frozen-lockfile', '--ignore-scripts'];
    if (this.has('.yarnrc.yml')) return ['yarn', 'install', '--immutable', '--mode=skip-build'];
    if (this.has('yarn.lock')) return ['yarn', 'install', '--frozen-lockfile', '--ignore-scripts'];
    if (!this.mentions(/"(devD|d)ependencies"/, 'package.json')) return undefined;
    return ['npm', 'install', '--no-package-lock', '--ignore-scripts', '--no-audit', '--no-fund'];
  }

  get build(): CommandWords | undefined {
    if (this.script('build')) return ['npm', 'run', 'build'];
    if (this.maven) return [...this.maven, 'compile'];
    if (this.gradle) return [...this.gradle, 'classes'];
    if (this.has('Makefile')) return ['make'];
    if (this.has('Cargo.toml')) return ['cargo', 'build'];
    return this.has('go.mod') ? ['go', 'build', './...'] : undefined;
  }

  get test(): CommandWords | undefined {
    // `npm init` writes a test script that only fails.
    if (!(this.script('test') ?? 'no test specified').includes('no test specified')) return ['npm', 'test'];
    const java = this.maven ?? this.gradle;
    if (java) return [...java, 'test'];
    if (this.has('pytest.ini', 'conftest.py') || this.mentions(/pytest/, 'pyproject.toml', 'setup.cfg', 'tox.ini'))
      return ['pytest'];
    if (this.has('Cargo.toml')) return ['cargo', 'test'];
    return this.has('go.mod') ? ['go', 'test', './...'] : undefined;
  }
}
