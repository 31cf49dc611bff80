/** The product's names and addresses, from `release/identity.json`. */
export interface Identity {
  readonly command: string;
  readonly archiveStem: string;
  readonly npmPackage: string;
  readonly githubRoot: string;
  readonly aliyunRoot: string;
  /** RSA public keys in PEM form. With any, a remote checksum list must be signed by one of them. */
  readonly publicKeys: readonly string[];
  /** Keys that have leaked, in the same form. A copy that learns of one never trusts it again. */
  readonly revokedKeys?: readonly string[];
  /** The product's name for people. The default is `Qwen Code`. */
  readonly displayName?: string;
  /** The name of the user's folder of settings and sessions. The default is `.qwen`. */
  readonly homeFolder?: string;
  /** The name of the folder of system settings, as in `/etc/NAME`. The default is `qwen-code`. */
  readonly systemFolder?: string;
}
