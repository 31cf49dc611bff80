/** The URL, if the text is a well-formed http or https address. */
export function parseHttpUrl(text: string): URL | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url?.protocol === 'http:' || url?.protocol === 'https:' ? url : undefined;
}

/**
 * Takes `user:password@` off an address, even where the password holds `@`, `/` or `#`, or the scheme is missing.
 * `login` is percent-encoded. After a plain host and port, an `@` belongs to the path.
 */
export function splitLogin(text: string): { address: string; login?: string } {
  const [, scheme = '', rest = ''] = /^([a-z][\w+.-]*:\/\/)?(.*)$/is.exec(text) ?? [];
  const end = rest.lastIndexOf('@');
  if (end === -1 || /^(\[[^\]@/]*\]|[^:@/]*)(:\d+)?\//.test(rest)) return { address: text };
  const login = rest
    .slice(0, end)
    .replace(/%(?![\da-f]{2})|[^\w.~%:-]+/giu, (raw) => Buffer.from(raw).toString('hex').replace(/../g, '%$&'));
  return { address: scheme + rest.slice(end + 1), login };
}

/** An address fit for a message: no user name, password or query, where secrets travel. */
export function displayUrl(text: string): string {
  // `me:123/secret@host` reads as a host, a port and a path, but was hardly meant so.
  const { address } = splitLogin(text.replace(/^((?:[a-z][\w+.-]*:\/\/)?[^:@/]*:)\d+\/(?=[^?]*[^/?]@)/i, '$1x'));
  return address.replace(/[?#].*$/s, '');
}
