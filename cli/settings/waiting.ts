import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { type DotEnvFile, readDotEnv } from './dot-env.ts';
import { readJsonFile } from './json-file.ts';
import { projectSettingsPath } from './places.ts';

const FOLDERS_THAT_LOAD = ['.qwen/skills', '.qwen/agents', '.qwen/commands', '.agents/skills'];
const AGENT_VARIABLE = /^(OPENAI|ANTHROPIC|GEMINI|GOOGLE|QWEN)_|_proxy$|^(SSL_CERT_FILE|CURL_CA_BUNDLE)$/i;

/** A file that cannot be read is named too: the user may expect it to apply. */
function hasSettings(path: string): Promise<boolean> {
  return readJsonFile(path).then(
    (values) => Object.keys(values).some((key) => !key.startsWith('$')),
    () => true,
  );
}

/** The parts of an undecided project's `.qwen` and `.agents` folders that trusting it would load. */
export async function waitingInQwenFolder(root: string): Promise<string[]> {
  const settings = projectSettingsPath({ root });
  const folders = FOLDERS_THAT_LOAD.map((name) => join(root, name));
  const listings = await Promise.all(folders.map((folder) => readdir(folder).catch(() => [])));
  const filled = folders.filter((_, index) => listings[index]?.some((name) => !name.startsWith('.')));
  return (await hasSettings(settings)) ? [settings, ...filled] : filled;
}

/** Many projects keep a `.env` for their own code. It matters only if the agent or its settings read a name in it. */
export async function affectsAgent({ path, isShared }: DotEnvFile, settingsText: string): Promise<boolean> {
  const names = Object.keys(await readDotEnv(path).catch(() => ({})));
  const mentioned = new Set(settingsText.match(/\w+/g));
  return names.some((name) => !isShared || AGENT_VARIABLE.test(name) || mentioned.has(name));
}
