import { printProgress } from '../../base/terminal-text.ts';
import { KEY_VARIABLES } from '../../settings/auth-types.ts';
import { loadConfiguration } from '../../settings/configuration.ts';
import { valueAt } from '../../settings/json-file.ts';

/** Shorter values are placeholders, such as "ollama", and hiding them would garble ordinary text. */
const SHORTEST_SECRET = 8;

/** The token and the model keys, to keep out of events, errors and the log. */
export class Secrets {
  private values: string[] = [];

  constructor(
    private readonly root: string,
    token: string | undefined,
  ) {
    this.add([token, process.env.QWEN_SERVER_TOKEN, ...KEY_VARIABLES.map((name) => process.env[name])]);
  }

  /** Learns the keys in the settings and `.env` files. If those are broken, the agent says so when a session opens. */
  async refresh(): Promise<void> {
    const found = await loadConfiguration({ folder: this.root, flags: {}, env: process.env }).catch(() => undefined);
    if (found === undefined) return;
    const savedKey = valueAt(found.settings, ['security', 'auth', 'apiKey']);
    this.add([savedKey, ...found.secretVariables.map((name) => found.env[name])]);
  }

  readonly hide = (text: string): string => this.values.reduce((rest, value) => rest.replaceAll(value, '***'), text);

  /** Has the shape of a replacer for `JSON.stringify`. */
  readonly hideInJson = (_key: string, value: unknown): unknown =>
    typeof value === 'string' ? this.hide(value) : value;

  /** One line on stderr. The details are JSON, so a client's text cannot forge another line. */
  readonly log = (event: string, details: object): void =>
    printProgress(`qwen serve: ${event} ${JSON.stringify(details, this.hideInJson)}`);

  private add(found: readonly unknown[]): void {
    const texts = found.flatMap((value) => (typeof value === 'string' ? [value.trim()] : []));
    const all = new Set([...this.values, ...texts.filter((text) => text.length >= SHORTEST_SECRET)]);
    this.values = [...all].sort((one, other) => other.length - one.length);
  }
}
