import { basename } from 'node:path';
import { isObject } from '../base/json.ts';
import type { Warn } from '../settings/environment.ts';
import { parseTemplate } from '../skills/command-template.ts';
import { readSource } from '../skills/files/read-source.ts';
import { sourceOf } from './installed.ts';
import type { Manifest } from './manifest.ts';

/** Line ends and invisible characters are spelled out, so that no line can hide a part of itself or fake another. */
function visible(line: string): string {
  return line.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}

function serverLines([name, server]: [string, Manifest['mcpServers'][string]]): string[] {
  const { httpUrl, url, command = '', args = [], cwd, env = {}, headers = {} } = server;
  const words = args.map((word) => (/^[^\s"']+$/.test(word) ? word : JSON.stringify(word)));
  const address = httpUrl || url;
  return [
    address ? `connects to ${address}` : `runs ${[command, ...words].join(' ')}`,
    ...(cwd ? [`starts in ${cwd}`] : []),
    ...Object.entries(env).map(([key, value]) => `gets ${key}=${value}`),
    ...Object.entries(headers).map(([key, value]) => `is sent ${key}: ${value}`),
  ].map((line) => `MCP server ${name} ${line}`);
}

function channelLine([type, channel]: [string, unknown]): string {
  const { entry, displayName } = isObject(channel) ? channel : {};
  const label = typeof displayName === 'string' ? `${type} (${displayName})` : type;
  return `Channel ${label} ${typeof entry === 'string' ? `runs ${entry}` : 'has no "entry", and will be skipped'}`;
}

/** What an extension will run and add, one fact a line. Variables stay as written, so no setting is shown. */
export async function describeExtension(manifest: Manifest, warn: Warn): Promise<string[]> {
  const { skills, agents, commands } = await readSource(sourceOf({ manifest }), warn);
  const commandLines = commands.flatMap(({ name, template }) => [
    `Command /${name}`,
    ...parseTemplate(template, (_, problem) => new Error(problem))
      .filter(({ kind }) => kind !== 'text')
      .map(({ kind, text }) => `Command /${name} ${kind === 'shell' ? 'runs' : 'reads'} ${text}`),
  ]);
  return [
    ...Object.entries(manifest.mcpServers).flatMap(serverLines),
    ...Object.entries(manifest.channels).map(channelLine),
    ...commandLines,
    ...skills.map(({ name }) => `Skill ${name}`),
    ...agents.map(({ name }) => `Subagent ${name}`),
    ...manifest.contextFiles.map((path) => `Instructions from ${basename(path)}`),
    ...manifest.settings.map(({ envVar, sensitive }) => `Setting ${envVar}${sensitive ? ' (sensitive)' : ''}`),
  ].map(visible);
}

export function indented(lines: readonly string[]): string {
  return lines.map((line) => `  ${line}`).join('\n');
}
