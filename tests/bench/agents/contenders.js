// How each agent is pointed at the scripted model, run without approvals, and asked to read a file or run a command.
const MODEL = 'scripted';

/** Some peers need a later Node than the project does. */
export const PEER_NODE = `node-linux-${process.arch}@24.23.0`;

export const OURS = {
  name: 'qwen',
  home: () => ({
    '.qwen/settings.json': { privacy: { usageStatisticsEnabled: false }, general: { enableAutoUpdate: false } },
  }),
  env: (url) => ({ OPENAI_BASE_URL: url, OPENAI_API_KEY: 'key', OPENAI_MODEL: MODEL }),
  headless: ['--yolo', '-p'],
  prompt: /Type your message/,
  read: (file_path) => ({ name: 'read_file', input: { file_path } }),
  shell: (command) => ({ name: 'run_shell_command', input: { command, is_background: false } }),
};

export const PEERS = [
  { ...OURS, name: 'Qwen Code', spec: '@qwen-code/qwen-code@0.24.4', bin: 'qwen' },
  {
    name: 'Codex',
    spec: '@openai/codex@0.177.3',
    bin: 'codex',
    home: (url, project) => ({
      '.codex/config.toml': [
        `model = "${MODEL}"`,
        'model_provider = "local"',
        'check_for_update_on_startup = false',
        '[analytics]\nenabled = false',
        '[features]\nplugins = false',
        `[model_providers.local]\nname = "local"\nbase_url = "${url}"\nwire_api = "responses"`,
        `[projects."${project}"]\ntrust_level = "trusted"`,
      ].join('\n'),
    }),
    env: () => ({}),
    headless: ['exec', '--sandbox', 'danger-full-access'],
    interactive: ['--no-daemon'],
    prompt: /^› /m,
    read: (path) => ({ name: 'exec_command', input: { cmd: `cat ${path}` } }),
    shell: (cmd) => ({ name: 'exec_command', input: { cmd } }),
  },
  {
    name: 'pi',
    spec: '@mariozechner/pi-coding-agent@0.73.1',
    bin: 'pi',
    home: (baseUrl) => ({
      '.pi/agent/settings.json': { defaultProvider: 'local', defaultModel: MODEL },
      '.pi/agent/models.json': {
        providers: { local: { baseUrl, api: 'openai-completions', apiKey: 'key', models: [{ id: MODEL }] } },
      },
    }),
    env: () => ({ PI_OFFLINE: '1', PI_TELEMETRY: '0' }),
    headless: ['-p'],
    prompt: new RegExp(MODEL),
    read: (path) => ({ name: 'read', input: { path } }),
    shell: (command) => ({ name: 'bash', input: { command } }),
  },
];
