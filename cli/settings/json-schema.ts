import * as z from 'zod/mini';
import type { JsonObject } from '../base/json.ts';
import { policySchema } from './policy-schema.ts';
import { settingsSchema } from './schema.ts';
import { fieldNotes } from './schema-fields.ts';

function annotate(schema: z.core.$ZodType, json: JsonObject): void {
  // Every key of a JSON object is a string, so this says nothing.
  delete json.propertyNames;
  if (JSON.stringify(json.additionalProperties) === '{}') json.additionalProperties = true;
  const notes = fieldNotes.get(schema);
  if (notes === undefined) return;
  const options = Array.isArray(json.enum) ? ` Options: ${json.enum.join(', ')}` : '';
  Object.assign(json, { description: notes.description + options, default: notes.default }, notes.jsonSchemaOverride);
}

function jsonSchemaOf(schema: z.ZodMiniType): JsonObject {
  return z.toJSONSchema(schema, {
    target: 'draft-7',
    io: 'input',
    override: ({ zodSchema, jsonSchema }) => annotate(zodSchema, jsonSchema),
  });
}

/** The text of `settings.schema.json`. */
export function settingsJsonSchema(): string {
  return `${JSON.stringify({ ...jsonSchemaOf(settingsSchema), additionalProperties: true }, null, 2)}\n`;
}

/** The text of `policy.schema.json`. */
export function policyJsonSchema(): string {
  return `${JSON.stringify(jsonSchemaOf(policySchema), null, 2)}\n`;
}
