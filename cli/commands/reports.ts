// The commands that only report.
import { build } from '../base/build.ts';
import { labelled } from '../base/markdown.ts';
import type { ModelFigures } from '../protocol/state.ts';
import { readSourceLabel } from '../setup/source-label.ts';
import type { CommandHost, RunCommand } from './command.ts';

const count = (number: number): string => Math.round(number).toLocaleString('en');

export const help: RunCommand = async (_, { session }) => ({
  say: labelled(session.state().commands.map(({ name, description }) => [`/${name}`, description])),
});

async function facts({ session, configuration }: CommandHost): Promise<[string, string][]> {
  const { id, model } = session.state();
  const rows: [string, string | undefined][] = [
    ['Version', build.version],
    ['System', `${process.platform} ${process.arch}, Node ${process.versions.node}`],
    ['Auth type', model.authType],
    ['Model', model.id],
    ['Fast model', configuration.settings.fastModel ?? 'none'],
    ['Source', await readSourceLabel()],
    ['Channel', configuration.flags.channel],
    ['Session', id],
  ];
  return rows.filter((row): row is [string, string] => row[1] !== undefined);
}

export const about: RunCommand = async (_, host) => ({ say: labelled(await facts(host)) });

export const bug: RunCommand = async (title, host) => {
  const issues = `${build.identity.githubRoot.replace(/\/releases$/, '')}/issues/new?title={title}&body={info}`;
  const template = host.configuration.settings.advanced?.bugCommand?.urlTemplate ?? issues;
  const info = (await facts(host)).map(([label, value]) => `${label}: ${value}`).join('\n');
  const url = template.replace(/\{(title|info)\}/g, (_, field) => encodeURIComponent(field === 'title' ? title : info));
  return { say: `Report it here. Nothing is sent until you submit the form.\n\n<${url}>` };
};

function modelRows([name, figures]: [string, ModelFigures]): [string, string][] {
  const { requests, errors, latencyMs, inputTokens, cachedTokens, outputTokens, reasoningTokens } = figures;
  return [
    ['Model', name],
    ['  Requests', `${requests} (${errors} failed), ${(latencyMs / 1000).toFixed(1)} s`],
    ['  Input', `${count(inputTokens)} tokens (${count(cachedTokens)} cached)`],
    ['  Output', `${count(outputTokens)} tokens (${count(reasoningTokens)} reasoning)`],
  ];
}

export const stats: RunCommand = async (_, { session }) => {
  const { startedAt, toolCalls, linesAdded, linesRemoved, models } = session.state().figures;
  const seconds = Math.round((Date.now() - startedAt) / 1000);
  return {
    say: labelled([
      ['Time', `${Math.floor(seconds / 60)} min ${seconds % 60} s`],
      ['Tool calls', count(toolCalls)],
      ['Lines', `+${count(linesAdded)} -${count(linesRemoved)}`],
      ...Object.entries(models).flatMap(modelRows),
    ]),
  };
};

export const context: RunCommand = async (_, { session }) => {
  const { usedTokens, windowTokens } = session.state().context;
  const percent = ((100 * usedTokens) / windowTokens).toFixed(1);
  return {
    say: `About ${count(usedTokens)} of ${count(windowTokens)} tokens are in use (${percent}%). /compress frees room.`,
  };
};

export const tools: RunCommand = async (_, { session, mcpSettled }) => {
  await mcpSettled();
  return { say: labelled(session.state().tools.map((name) => [name, ''])) };
};

export const mcp: RunCommand = async (_, { session, mcpSettled }) => {
  await mcpSettled();
  const rows = session
    .state()
    .mcpServers.map(({ name, transport, status, tools: names, error }): [string, string] => [
      name,
      `${status} over ${transport}, ${error ?? `${names.length} tools`}`,
    ]);
  return {
    say:
      rows.length > 0
        ? labelled(rows)
        : `No MCP server is configured. Add one with \`${build.identity.command} mcp add\`.`,
  };
};
