import { hashOf } from '../files.ts';
import { type Component, cpe, genericPurl, npmPurl } from './component.ts';
import nodeVersions from './node-versions.json' with { type: 'json' };

/** `process.versions` of each pinned Node, since another target's cannot be asked. Tests compare it with the programs. */
export const NODE_VERSIONS: Readonly<Record<string, Readonly<Record<string, string>>>> = nodeVersions;

interface Part {
  /** If it is not the key in `process.versions`. */
  readonly name?: string;
  readonly license: string;
  readonly product?: string;
  readonly isFromNpm?: true;
}

const PARTS: Readonly<Record<string, Part>> = {
  acorn: { license: 'MIT', isFromNpm: true },
  ada: { license: 'MIT' },
  amaro: { license: 'MIT AND Apache-2.0', isFromNpm: true },
  ares: { name: 'c-ares', license: 'MIT', product: 'c-ares:c-ares' },
  brotli: { license: 'MIT', product: 'google:brotli' },
  cjs_module_lexer: { name: 'cjs-module-lexer', license: 'MIT', isFromNpm: true },
  cldr: { license: 'Unicode-3.0' },
  icu: { license: 'Unicode-3.0', product: 'unicode:international_components_for_unicode' },
  llhttp: { license: 'MIT', product: 'llhttp:llhttp' },
  nbytes: { license: 'MIT' },
  ncrypto: { license: 'MIT' },
  nghttp2: { license: 'MIT', product: 'nghttp2:nghttp2' },
  openssl: { license: 'Apache-2.0', product: 'openssl:openssl' },
  simdjson: { license: 'Apache-2.0', product: 'simdjson_project:simdjson' },
  simdutf: { license: 'MIT' },
  sqlite: { license: 'blessing', product: 'sqlite:sqlite' },
  tz: { name: 'tzdata', license: 'LicenseRef-public-domain' },
  undici: { license: 'MIT', product: 'nodejs:undici', isFromNpm: true },
  unicode: { name: 'unicode-data', license: 'Unicode-3.0' },
  uv: { name: 'libuv', license: 'MIT', product: 'libuv:libuv' },
  uvwasi: { license: 'MIT' },
  v8: { license: 'BSD-3-Clause', product: 'google:v8' },
  zlib: { license: 'Zlib', product: 'zlib:zlib' },
  zstd: { license: 'BSD-3-Clause', product: 'facebook:zstandard' },
};

function partsOf(nodeVersion: string): Component[] {
  return Object.entries(PARTS).flatMap(([key, { name = key, license, product, isFromNpm }]) => {
    const version = NODE_VERSIONS[nodeVersion]?.[key];
    if (version === undefined) return [];
    // Advisories know the upstream version, without the mark of Node's patches.
    const upstream = version.replace(/-.*/, '');
    const purl = (isFromNpm ? npmPurl : genericPurl)(name, upstream);
    return [{ name, version, license, purl, cpe: product && cpe(product, upstream) }];
  });
}

/** What a Node contains is known only for a pinned version. */
export function nodeComponent(version: string, executable: Buffer): Component {
  return {
    name: 'node',
    version,
    license: 'MIT',
    notice: 'Its licence, with those of the libraries that it contains, is in node/LICENSE.',
    purl: genericPurl('node', version),
    cpe: cpe('nodejs:node.js', version),
    source: `https://nodejs.org/dist/v${version}/node-v${version}.tar.gz`,
    hash: { alg: 'SHA-256', content: hashOf(executable) },
    contains: partsOf(version),
  };
}
