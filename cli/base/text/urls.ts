/** The URL, if the text is a well-formed http or https address. */
export function parseHttpUrl(text: string): URL | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url?.protocol === 'http:' || url?.protocol === 'https:' ? url : undefined;
}

/** An address fit for a message: no user name, password or query, where secrets travel. */
export function displayUrl(text: string): string {
  return text.replace(/\/\/[^/]*@/, '//').replace(/[?#].*$/, '');
}
