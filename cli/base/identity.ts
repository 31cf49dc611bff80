/** The product's names and addresses, from `release/identity.json`. */
export interface Identity {
  readonly command: string;
  readonly archiveStem: string;
  readonly npmPackage: string;
  readonly githubRoot: string;
  readonly aliyunRoot: string;
  /** RSA public keys in PEM form. With any, a remote checksum list must be signed by one of them. */
  readonly publicKeys: readonly string[];
}
