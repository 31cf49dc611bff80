import { runInNewContext } from 'node:vm';
import { UserError } from '../../base/errors.ts';
import { decodeAll, detectCodec } from '../../base/files/encodings.ts';
import { markedEncoding } from '../../base/files/saved-text.ts';

const DECLARATION_BYTES = 2048;
const CONVERSION_MS = 10_000;
const UNREAD_ELEMENTS = ['script', 'style', 'noscript', 'template', 'svg', 'img', 'nav'];
const HEADINGS = ['h1', 'h2', 'h3', 'h4', 'h5', 'h6'];

function declaredCharset(bytes: Buffer, contentType: string): string | undefined {
  const start = bytes.toString('latin1', 0, DECLARATION_BYTES);
  const inPage = /<(?:meta[^>]+charset|\?xml[^>]+encoding)\s*=\s*["']?([\w-]+)/i.exec(start)?.[1];
  return markedEncoding(bytes) ?? /charset\s*=\s*["']?([\w-]+)/i.exec(contentType)?.[1] ?? inPage;
}

async function decode(bytes: Buffer, contentType: string): Promise<string | undefined> {
  const charset = declaredCharset(bytes, contentType);
  if (charset !== undefined && /^utf-?8$/i.test(charset)) return bytes.includes(0) ? undefined : bytes.toString();
  const named =
    charset === undefined ? undefined : (await import('../../base/files/legacy-encodings.ts')).namedCodec(charset);
  const codec = named ?? (await detectCodec(bytes, false));
  return codec && decodeAll(codec, bytes);
}

async function htmlToText(html: string, url: URL): Promise<string> {
  const { convert } = await import('html-to-text');
  const pathRewrite = (path: string): string => (URL.canParse(path, url.href) ? new URL(path, url).href : path);
  const work = (): string =>
    convert(html, {
      wordwrap: false,
      limits: { maxDepth: 200 },
      selectors: [
        { selector: 'a', options: { hideLinkHrefIfSameAsText: true, pathRewrite } },
        { selector: 'a[href^="#"]', format: 'inline' },
        { selector: 'tr', format: 'block', options: { leadingLineBreaks: 1, trailingLineBreaks: 1 } },
        ...['td', 'th'].map((selector) => ({ selector, format: 'inlineSurround', options: { suffix: ' | ' } })),
        ...HEADINGS.map((selector) => ({ selector, options: { uppercase: false, leadingLineBreaks: 2 } })),
        ...UNREAD_ELEMENTS.map((selector) => ({ selector, format: 'skip' })),
      ],
    });
  try {
    // Deep nesting takes the parser minutes, and only a script's timeout can stop code that never yields.
    return String(runInNewContext('work()', { work }, { timeout: CONVERSION_MS })).replace(/ \| $/gm, '');
  } catch (cause) {
    throw new UserError(`${url} is too tangled to turn into text. Download it with a shell command.`, { cause });
  }
}

/** What a reader would see of a page, or `undefined` if it is not text. */
export async function pageText(bytes: Buffer, contentType: string, url: URL): Promise<string | undefined> {
  if (/^(application\/pdf|audio|video|font)\b/i.test(contentType)) return undefined;
  const text = (await decode(bytes, contentType))?.replace(/^\ufeff/, '');
  if (text === undefined) return undefined;
  const isHtml = contentType === '' ? /^\s*<(!doctype )?html/i.test(text) : /^[^;]*html/i.test(contentType);
  return isHtml ? htmlToText(text, url) : text;
}
