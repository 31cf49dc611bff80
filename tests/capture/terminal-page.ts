import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, join } from 'node:path';
import { type Browser, chromium, type Page } from 'playwright-core';
import { messageOf, UserError } from '../../cli/base/errors.ts';
import type { LoadedScenario } from './scenario.ts';
import { xtermTheme } from './themes.ts';

/** Defined by page.js, in the browser. */
declare const capture: {
  open(look: object): void;
  write(data: string): Promise<void>;
  openFull(): Promise<void>;
  closeFull(): Promise<void>;
};

const BROWSER_NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const packageFile = createRequire(import.meta.url).resolve;

export async function launchBrowser(): Promise<Browser> {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const onPath = BROWSER_NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  const executablePath = process.env.QWEN_CAPTURE_BROWSER || onPath;
  // The page is local, so no name needs to resolve, and the browser cannot call home.
  const args = ['--host-resolver-rules=MAP * ~NOTFOUND', '--no-proxy-server'];
  return chromium
    .launch({ args, ...(executablePath ? { executablePath } : { channel: 'chrome' }) })
    .catch((error: unknown) => {
      const cause = messageOf(error).split('\n')[0];
      throw new UserError(`Chromium cannot start (${cause}). Install it, or set QWEN_CAPTURE_BROWSER to its path.`);
    });
}

/** xterm.js in a browser tab. */
export class TerminalPage {
  private waiting = '';
  private written: Promise<void> = Promise.resolve();

  private constructor(private readonly page: Page) {}

  /** `answer` gets the terminal's replies to the program's queries. */
  static async open(
    browser: Browser,
    look: LoadedScenario['terminal'],
    answer: (data: string) => void,
  ): Promise<TerminalPage> {
    const page = await browser.newPage({ deviceScaleFactor: 2 });
    await page.exposeFunction('answerProgram', answer);
    await page.goto(new URL('page.html', import.meta.url).href);
    await page.addStyleTag({ path: packageFile('@xterm/xterm/css/xterm.css') });
    await page.addScriptTag({ path: packageFile('@xterm/xterm') });
    await page.evaluate((options) => capture.open(options), { ...look, theme: xtermTheme(look.theme) });
    return new TerminalPage(page);
  }

  write(data: string): void {
    this.waiting += data;
    this.written = this.written.then(async () => {
      const batch = this.waiting;
      this.waiting = '';
      if (batch !== '' && !this.page.isClosed()) await this.page.evaluate((text) => capture.write(text), batch);
    });
    // A failure surfaces at the next picture.
    this.written.catch(() => undefined);
  }

  async picture(): Promise<Buffer> {
    await this.written;
    return this.page.locator('#live').screenshot({ omitBackground: true });
  }

  async fullPicture(): Promise<Buffer> {
    await this.written;
    await this.page.evaluate(() => capture.openFull());
    const picture = await this.page
      .locator('#full')
      .screenshot({ omitBackground: true, scale: 'css', timeout: 120_000 });
    await this.page.evaluate(() => capture.closeFull());
    return picture;
  }

  close(): Promise<void> {
    return this.page.close();
  }
}
