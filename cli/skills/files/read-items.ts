// One file of each kind, as an item without its level.
import { dirname } from 'node:path';
import { oneLine } from '../../base/text/terminal.ts';
import type { ApprovalMode } from '../../protocol/content.ts';
import { APPROVAL_MODES } from '../../settings/flags.ts';
import { parseTemplate } from '../command-template.ts';
import type { CustomCommand, Skill, Subagent } from '../items.ts';
import type { Fields } from './fields.ts';
import { lineAt, problemAt, readItemText, splitFrontMatter } from './item-text.ts';

type Unplaced<Item> = Omit<Item, 'level' | 'extension'>;

const SUMMARY_LENGTH = 80;

async function fieldsOf(yaml: string | undefined, path: string): Promise<Fields> {
  if (yaml !== undefined) return new (await import('./fields.ts')).Fields(yaml, path);
  throw problemAt(path, 1, 'there is no front matter. Begin with "name" and "description" between two lines of ---.');
}

function nameAndDescription(fields: Fields): { name: string; description: string } {
  const name = fields.required('name');
  if (/\p{Cc}/u.test(name)) throw fields.problem('name', 'must be one line of plain text. Correct it.');
  return { name, description: fields.required('description') };
}

export async function readSkill(path: string): Promise<Unplaced<Skill>> {
  const fields = await fieldsOf(splitFrontMatter(await readItemText(path), path).frontMatter, path);
  return { ...nameAndDescription(fields), folder: dirname(path), argumentHint: fields.text('argument-hint') };
}

function approvalModeOf(fields: Fields): ApprovalMode | undefined {
  const written = fields.text('approvalMode')?.replace('_', '-');
  const mode = APPROVAL_MODES.find((each) => each === written);
  if (mode === written) return mode;
  throw fields.problem('approvalMode', `is not a mode. Choose from ${APPROVAL_MODES.join(', ')}.`);
}

export async function readSubagent(path: string): Promise<Unplaced<Subagent>> {
  const text = await readItemText(path);
  const isYaml = /\.ya?ml$/i.test(path) && (text.match(/^--- *$/gm)?.length ?? 0) < 2;
  const { frontMatter, body } = isYaml ? { frontMatter: text, body: '' } : splitFrontMatter(text, path);
  const fields = await fieldsOf(frontMatter, path);
  const tools = fields.names('tools');
  return {
    ...nameAndDescription(fields),
    path,
    systemPrompt: body || (fields.text('systemPrompt') ?? ''),
    tools: tools?.includes('*') ? undefined : tools,
    disallowedTools: fields.names('disallowedTools'),
    model: fields.text('model'),
    approvalMode: approvalModeOf(fields),
  };
}

interface CommandText {
  readonly template: string;
  readonly line: number;
  readonly description: string | undefined;
}

async function markdownCommand(text: string, path: string): Promise<CommandText> {
  const { frontMatter, body, bodyLine } = splitFrontMatter(text, path);
  const description = frontMatter && (await fieldsOf(frontMatter, path)).text('description');
  return { template: body, line: bodyLine, description };
}

async function tomlCommand(text: string, path: string): Promise<CommandText> {
  const { parse, TomlError } = await import('smol-toml');
  const lineOf = (pattern: RegExp): number => {
    const match = pattern.exec(text);
    return match ? lineAt(text, match.index + match[0].length) : 1;
  };
  try {
    const { prompt, description = '' } = parse(text);
    const line = lineOf(/^[ \t]*prompt *= *(("""|''')\n)?/m);
    if (typeof prompt !== 'string') throw problemAt(path, line, 'there is no prompt. Add prompt = "...".');
    if (typeof description === 'string') return { template: prompt.trimEnd(), line, description: description.trim() };
    throw problemAt(path, lineOf(/^[ \t]*description/m), '"description" must be text. Put it in quotes.');
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const reason = error.message.split('\n')[0]?.replace(/^Invalid TOML document: /, '');
    throw problemAt(path, error.line, `this is not valid TOML (${reason}). Correct it.`);
  }
}

export async function readCommand(path: string, name: string): Promise<Unplaced<CustomCommand>> {
  const read = /\.toml$/i.test(path) ? tomlCommand : markdownCommand;
  const { template, line, description } = await read(await readItemText(path), path);
  if (template === '') throw problemAt(path, line, 'the prompt is empty. Write one.');
  parseTemplate(template, (offset, problem) => problemAt(path, line + lineAt(template, offset) - 1, problem));
  return { name, description: description || oneLine(template, SUMMARY_LENGTH), path, template };
}
