import type { JsonObject } from '../../../base/json.ts';
import { wholeNumberIn } from '../request.ts';
import { FileError } from './file-error.ts';

const badField = (name: string, rule: string): FileError => new FileError('parse_error', `"${name}" must be ${rule}.`);

export function textField(fields: JsonObject, name: string): string {
  const value = fields[name];
  if (typeof value === 'string') return value;
  throw badField(name, 'a string');
}

export function filledField(fields: JsonObject, name: string): string {
  const value = fields[name];
  if (typeof value === 'string' && value !== '') return value;
  throw badField(name, 'one non-empty string');
}

export function choiceField<const Choice>(fields: JsonObject, name: string, choices: readonly Choice[]): Choice {
  if (choices.includes(fields[name] as Choice)) return fields[name] as Choice;
  throw badField(name, choices.flatMap((choice) => JSON.stringify(choice) ?? []).join(' or '));
}

export function hashField(fields: JsonObject): string {
  const { expectedHash } = fields;
  if (typeof expectedHash === 'string' && /^sha256:[0-9a-f]{64}$/.test(expectedHash)) return expectedHash;
  throw badField('expectedHash', '"sha256:" and 64 lowercase hex digits, as GET /file returns');
}

export function numberField(fields: JsonObject, name: string, least: number, most?: number): number | undefined {
  if (fields[name] === undefined) return undefined;
  const number = wholeNumberIn(fields[name], least, most);
  if (number !== undefined) return number;
  throw badField(name, `a whole number from ${least}${most === undefined ? '' : ` to ${most}`}`);
}

export function flagField(fields: JsonObject, name: string): boolean {
  return fields[name] === '1' || fields[name] === 'true';
}
