import type { CommandWords, Project } from './project.ts';

export interface Check {
  readonly name: string;
  readonly source: 'linter' | 'typecheck';
  readonly command: CommandWords;
  /** If it passes, a build would add nothing. */
  readonly compiles?: boolean;
}

type Planned = Check | false | undefined;
/** Gets the changed files in its language. */
type Planner = (project: Project, files: readonly string[], buildInfo: string) => Planned[];

export const linter = (name: string, ...command: string[]): Check => ({ name, source: 'linter', command });
const typeChecker = (name: string, ...command: string[]): Check => ({ name, source: 'typecheck', command });

const ESLINT_FILES = [
  ...['js', 'mjs', 'cjs', 'ts', 'mts', 'cts'].map((ending) => `eslint.config.${ending}`),
  ...['', '.js', '.cjs', '.json', '.yml', '.yaml'].map((ending) => `.eslintrc${ending}`),
];

const script: Planner = (project, files, buildInfo) => [
  project.has('tsconfig.json') &&
    typeChecker('tsc', 'tsc', '--noEmit', '--incremental', '--tsBuildInfoFile', buildInfo),
  project.script('lint')
    ? linter('npm run lint', 'npm', 'run', 'lint')
    : (project.has(...ESLINT_FILES) || project.mentions(/"eslintConfig"/, 'package.json')) &&
      linter('eslint', 'eslint', ...files),
];

const python: Planner = (project, files) => [
  (project.has('ruff.toml', '.ruff.toml') || project.mentions(/^\[tool\.ruff/m, 'pyproject.toml')) &&
    linter('ruff', 'ruff', 'check', '--no-fix', '--output-format=concise', ...files),
  (project.has('mypy.ini', '.mypy.ini') || project.mentions(/^\[(tool\.)?mypy/m, 'pyproject.toml', 'setup.cfg')) &&
    typeChecker('mypy', 'mypy', ...files),
  (project.has('.flake8') || project.mentions(/^\[flake8\]/m, 'setup.cfg', 'tox.ini')) &&
    linter('flake8', 'flake8', ...files),
];

const rust: Planner = (project) => [
  project.has('Cargo.toml') && {
    ...typeChecker('cargo clippy', 'cargo', 'clippy', '--message-format=short'),
    compiles: true,
  },
];

const go: Planner = (project) => [
  project.has('go.mod') && typeChecker('go vet', 'go', 'vet', './...'),
  project.has(...['yml', 'yaml', 'toml', 'json'].map((ending) => `.golangci.${ending}`)) &&
    linter('golangci-lint', 'golangci-lint', 'run', './...'),
];

const JAVA_LINTERS = [
  { name: 'checkstyle', maven: ['checkstyle:check'], gradle: ['checkstyleMain'] },
  { name: 'spotbugs', maven: ['spotbugs:check'], gradle: ['spotbugsMain'] },
  { name: 'pmd', maven: ['pmd:check', '-Dpmd.printFailingErrors=true'], gradle: ['pmdMain'] },
];

const java: Planner = (project) => {
  const { maven } = project;
  const tool = maven ?? project.gradle;
  if (!tool) return [];
  const buildFiles = maven ? ['pom.xml'] : ['build.gradle', 'build.gradle.kts'];
  return [
    { ...typeChecker('compile', ...tool, maven ? 'compile' : 'classes'), compiles: true },
    ...JAVA_LINTERS.filter(({ name }) => project.mentions(new RegExp(`\\b${name}\\b`, 'i'), ...buildFiles)).map(
      (each) => linter(each.name, ...tool, ...(maven ? each.maven : each.gradle)),
    ),
  ];
};

const c: Planner = (project, files) => {
  const folder = ['.', 'build'].find((each) => project.has(`${each}/compile_commands.json`));
  return [folder !== undefined && linter('clang-tidy', 'clang-tidy', '-p', folder, ...files)];
};

const LANGUAGES: readonly (readonly [RegExp, Planner])[] = [
  [/\.([cm]?[jt]sx?|vue|svelte)$/, script],
  [/\.pyi?$/, python],
  [/\.rs$/, rust],
  [/\.go$/, go],
  [/\.java$/, java],
  [/\.(c|cc|cpp|cxx|h|hh|hpp)$/, c],
];

/** The checks that the project has set up for the languages of the changed files. */
export function planChecks(project: Project, changed: readonly string[], buildInfo: string): Check[] {
  return LANGUAGES.flatMap(([ending, planner]) => {
    // The leading `./` keeps a name from being read as an option.
    const files = changed.filter((file) => ending.test(file)).map((file) => `./${file}`);
    return files.length > 0 ? planner(project, files, buildInfo).filter((check) => typeof check === 'object') : [];
  });
}
