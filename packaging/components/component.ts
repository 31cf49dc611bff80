/** Someone else's software that ships inside ours. */
export interface Component {
  readonly name: string;
  /** Missing where a program does not show it. */
  readonly version?: string;
  /** An SPDX expression. */
  readonly license: string;
  readonly notice?: string;
  /** Scanners match it by `purl` or `cpe`. */
  readonly purl: string;
  readonly cpe?: string;
  /** The address of its source code. */
  readonly source?: string;
  /** Of the program, or of the package that it was taken from. */
  readonly hash?: { readonly alg: 'SHA-256' | 'SHA-512'; readonly content: string };
  /** Where it ships as several files, by their paths in the archive. */
  readonly files?: readonly { readonly path: string; readonly sha256: string }[];
  /** What is compiled into it. */
  readonly contains?: readonly Component[];
}

/** `product` is like `openssl:openssl`: the vendor and the product, as the National Vulnerability Database has them. */
export function cpe(product: string, version = '*'): string {
  return `cpe:2.3:a:${product}:${version}:*:*:*:*:*:*:*`;
}

export function npmPurl(name: string, version: string): string {
  return `pkg:npm/${name.replace('@', '%40')}@${encodeURIComponent(version)}`;
}

export function genericPurl(name: string, version?: string): string {
  return `pkg:generic/${name}${version === undefined ? '' : `@${version}`}`;
}
