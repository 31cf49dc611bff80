import { UserError } from '../../cli/base/errors.ts';
import type { Target } from '../../cli/setup/targets.ts';
import { PINNED } from '../downloads.ts';
import { hashOf } from '../files.ts';
import { type Component, cpe, genericPurl, npmPurl } from './component.ts';

/** Not every build holds it as text. A test compares it with `rg --version`. */
const RIPGREP_VERSION = '15.0.0';

const RIPGREP: Component = {
  name: 'ripgrep',
  version: RIPGREP_VERSION,
  license: 'Unlicense OR MIT',
  purl: `pkg:cargo/ripgrep@${RIPGREP_VERSION}`,
  cpe: cpe('ripgrep_project:ripgrep', RIPGREP_VERSION),
  source: 'https://github.com/BurntSushi/ripgrep',
};

const CRATES_BY_LICENSE: Readonly<Record<string, readonly string[]>> = {
  'MIT OR Apache-2.0': [
    'addr2line',
    'anyhow',
    'bstr',
    'crossbeam-deque',
    'crossbeam-epoch',
    'encoding_rs_io',
    'gimli',
    'hashbrown',
    'memmap2',
    'object',
    'regex-automata',
    'regex-syntax',
    'rustc-demangle',
  ],
  'Unlicense OR MIT': ['aho-corasick', 'memchr', 'pcre2', 'same-file', 'termcolor', 'walkdir', 'winapi-util'],
  MIT: ['lexopt', 'textwrap'],
  '(Apache-2.0 OR MIT) AND BSD-3-Clause': ['encoding_rs'],
  'MIT OR Zlib OR Apache-2.0': ['miniz_oxide'],
};

/** Rust keeps the path of each source file that can panic. A crate that cannot leaves no trace. */
const CRATE_PATH = /(?:registry[/\\]src[/\\][\w.-]+|rust[/\\]deps)[/\\]([\w-]+?)-(\d+\.\d+\.\d+)[/\\]/g;

function crate(name: string, version: string): Component {
  const license = Object.keys(CRATES_BY_LICENSE).find((each) => CRATES_BY_LICENSE[each]?.includes(name));
  if (license === undefined)
    throw new UserError(`ripgrep contains the crate ${name}. Add its licence to packaging/components/ripgrep.ts.`);
  return {
    name,
    version,
    license,
    purl: `pkg:cargo/${name}@${version}`,
    source: `https://crates.io/crates/${name}/${version}`,
  };
}

function cratesIn(text: string): Component[] {
  const found = new Map(
    [...text.matchAll(CRATE_PATH)].map(([, name = '', version = '']) => [`${name} ${version}`, crate(name, version)]),
  );
  return [...found].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, component]) => component);
}

function library(
  name: string,
  version: string | undefined,
  license: string,
  source: string,
  product?: string,
): Component {
  return {
    name,
    version,
    license,
    source,
    purl: genericPurl(name.toLowerCase(), version),
    cpe: product && version && cpe(product, version),
  };
}

function librariesIn(text: string, { platform }: Target): Component[] {
  // The library's own version string. `rg --version` prints a constant of the Rust binding, which lags behind it.
  const pcre2 = /(10\.\d\d) 20\d\d-\d\d-\d\d/.exec(text)?.[1];
  const jemalloc = /(\d\.\d+\.\d+)-\d+-g[0-9a-f]{40}/.exec(text)?.[1];
  const rust = /rustc version ([\d.]+)/.exec(text)?.[1];
  return [
    library('PCRE2', pcre2, 'BSD-3-Clause WITH PCRE2-exception', 'https://github.com/PCRE2Project/pcre2', 'pcre:pcre2'),
    library('rust-std', rust, 'MIT OR Apache-2.0', 'https://github.com/rust-lang/rust', 'rust-lang:rust'),
    ...(text.includes('<jemalloc>')
      ? [library('jemalloc', jemalloc, 'BSD-2-Clause', 'https://github.com/jemalloc/jemalloc')]
      : []),
    // The Linux builds are static, and musl leaves no version in a program.
    ...(platform === 'linux' ? [library('musl', undefined, 'MIT', 'https://musl.libc.org')] : []),
  ];
}

/** What it contains is read from the program itself. */
export function ripgrepComponent(target: Target, executable: Buffer, packageLicense: string): Component {
  const text = executable.toString('latin1');
  const { version } = PINNED.ripgrep;
  return {
    name: '@vscode/ripgrep',
    version,
    license: 'MIT',
    notice: `A build of ripgrep, Copyright (c) 2015 Andrew Gallant, used under the MIT licence.\n\n${packageLicense}`,
    purl: npmPurl('@vscode/ripgrep', version),
    hash: { alg: 'SHA-256', content: hashOf(executable) },
    contains: [RIPGREP, ...librariesIn(text, target), ...cratesIn(text)],
  };
}
