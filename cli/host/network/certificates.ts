import { readFileSync } from 'node:fs';
import tls from 'node:tls';
import { decodeSavedText } from '../../base/files/saved-text.ts';

export const AUTHORITY_VARIABLES = ['SSL_CERT_FILE', 'CURL_CA_BUNDLE', 'NODE_EXTRA_CA_CERTS'] as const;

const SYSTEM_BUNDLES = ['/etc/ssl/certs/ca-certificates.crt', '/etc/pki/tls/certs/ca-bundle.crt', '/etc/ssl/cert.pem'];

/** The PEM certificates in a file, or none if it cannot be read. */
export function certificatesIn(path: string): string[] {
  try {
    return (
      decodeSavedText(readFileSync(path)).match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? []
    );
  } catch {
    return [];
  }
}

function systemAuthorities(): string[] {
  // Node 20 cannot read the stores of Windows and macOS.
  const { getCACertificates } = tls as { getCACertificates?: (store: string) => string[] };
  return process.platform === 'linux' || !getCACertificates
    ? SYSTEM_BUNDLES.flatMap(certificatesIn)
    : getCACertificates('system');
}

/** Node's own authorities, the system's, and those that the variables name: what curl would trust, and no less. */
export function trustedAuthorities(env: NodeJS.ProcessEnv): string[] {
  const named = AUTHORITY_VARIABLES.flatMap((variable) => (env[variable] ? certificatesIn(env[variable]) : []));
  return [...new Set([...named, ...tls.rootCertificates, ...systemAuthorities()])];
}

export function isCertificateError(code: string | undefined): boolean {
  return /CERT|SELF_SIGNED|UNABLE_TO_VERIFY/.test(code ?? '');
}
