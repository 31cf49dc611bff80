import type { Cell } from '../../acp/methods.ts';

interface EnvCell extends Cell {
  readonly name: string;
  readonly present?: boolean;
  readonly value?: string;
}

const SANDBOX_VARIABLES = ['SANDBOX', 'SEATBELT_PROFILE'];
const PROXY_VARIABLES = ['HTTP_PROXY', 'HTTPS_PROXY', 'ALL_PROXY', 'NO_PROXY'];
/** Only their presence is told. */
const PRIVATE_VARIABLES = `OPENAI_API_KEY ANTHROPIC_API_KEY GEMINI_API_KEY GOOGLE_API_KEY DASHSCOPE_API_KEY
  OPENROUTER_API_KEY QWEN_SERVER_TOKEN OPENAI_BASE_URL ANTHROPIC_BASE_URL LANG LC_ALL TZ NODE_EXTRA_CA_CERTS
  QWEN_CLI_ENTRY`.split(/\s+/);
const DEFAULT_PORTS: Readonly<Record<string, string>> = { http: '80', https: '443', socks5: '1080', socks5h: '1080' };

/** Cut at the last `@`, since people leave `/`, `#` and `@` unescaped in passwords, which misleads a URL parser. */
const withoutCredentials = (text: string): string => text.slice(text.lastIndexOf('@') + 1);

export function shownProxy(value: string): string {
  const [, scheme = 'http', rest = ''] = /^(?:(\w+):\/\/)?(.*)$/s.exec(value.trim()) ?? [];
  const [, host, port = DEFAULT_PORTS[scheme.toLowerCase()]] =
    /^([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?(?:[/?#]|$)/i.exec(withoutCredentials(rest)) ?? [];
  if (host === undefined) return '<unparseable>';
  return port === undefined ? host : `${host}:${port}`;
}

function variableCell(kind: string, name: string, value?: string, show?: (value: string) => string): EnvCell {
  if (!value) return { kind, name, status: 'disabled', present: false };
  return { kind, name, status: 'ok', present: true, ...(show && { value: show(value) }) };
}

function runtimeName(): string {
  if (process.versions.bun !== undefined) return 'bun';
  return process.release.name === 'node' ? 'node' : 'unknown';
}

export function envCells(env: NodeJS.ProcessEnv): EnvCell[] {
  const shownList = (list: string): string => list.split(',').map(withoutCredentials).join(',');
  return [
    { kind: 'runtime', name: runtimeName(), status: 'ok', value: process.versions.node },
    { kind: 'platform', name: process.platform, status: 'ok', value: process.arch },
    ...SANDBOX_VARIABLES.map((name) => variableCell('sandbox', name, env[name], String)),
    ...PROXY_VARIABLES.map((name) =>
      variableCell('proxy', name, env[name] || env[name.toLowerCase()], name === 'NO_PROXY' ? shownList : shownProxy),
    ),
    ...PRIVATE_VARIABLES.map((name) => variableCell('env_var', name, env[name])),
  ];
}
