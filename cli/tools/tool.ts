import * as z from 'zod';
import { UserError } from '../base/errors.ts';
import { isObject, type JsonObject, tryParseJson } from '../base/json.ts';
import type { ToolDeclaration } from '../models/model.ts';
import type { Access } from '../permissions/access.ts';
import type { ApprovalAnswer, Image, ToolDisplay } from '../protocol/content.ts';
import type { Jobs } from './jobs.ts';

/** What the tools of one session share. */
export interface Workspace {
  /** Absolute, with links resolved. */
  readonly root: string;
  /** The environment for commands. */
  readonly env: NodeJS.ProcessEnv;
  /** Each file that the model has seen, with its size and time then. */
  readonly seenFiles: Map<string, string>;
  readonly jobs: Jobs;
}

export type Consent = Extract<ApprovalAnswer, { allow: true }>;

export interface ToolContext extends Workspace {
  readonly signal: AbortSignal;
  /** Whether the model takes images. */
  readonly vision: boolean;
  /** Shows the user a running tool's output as it arrives. */
  readonly showOutput: (text: string) => void;
  /** For a running call that finds it needs more than was approved. */
  readonly authorize: (access: Access) => Promise<ApprovalAnswer>;
}

export interface ToolOutput {
  /** For the model. */
  readonly text: string;
  readonly images?: readonly Image[];
  readonly display?: ToolDisplay;
}

/** A call that is understood but has not run: `access` is judged first, and `run` does exactly that. */
export interface PreparedCall {
  readonly access: Access;
  /** A few words for the user. */
  readonly summary: string;
  /** What to show in an approval. It changes nothing, and throws if the call is bound to fail. */
  readonly preview?: () => Promise<ToolDisplay>;
  /** A thrown error's message goes to the model. */
  readonly run: (consent: Consent) => Promise<string | ToolOutput>;
}

export interface Tool extends ToolDeclaration {
  readonly onlyReads: boolean;
  readonly prepare: (input: JsonObject, context: ToolContext) => Promise<PreparedCall>;
}

interface ToolDefinition<Input> {
  readonly name: string;
  readonly description: string;
  readonly input: z.ZodType<Input>;
  readonly onlyReads?: true;
  readonly prepare: (input: Input, context: ToolContext) => Promise<PreparedCall>;
}

/** The schema without what costs tokens and tells a model nothing. */
function compactSchema(input: z.ZodType): JsonObject {
  const { $schema: _, ...schema } = z.toJSONSchema(input, {
    io: 'input',
    override: ({ jsonSchema }) => {
      delete jsonSchema.minimum;
      delete jsonSchema.maximum;
      delete jsonSchema.minLength;
    },
  });
  return schema;
}

/** Models send `"5000"` for a number and `null` for "not given". Text is parsed only where text is not wanted. */
function coerce(input: JsonObject, schema: JsonObject): JsonObject {
  const properties = isObject(schema.properties) ? schema.properties : {};
  const given = Object.entries(input).filter(([, value]) => value !== null);
  return Object.fromEntries(
    given.map(([name, value]) => {
      const property = properties[name];
      const wanted = isObject(property) ? property.type : 'string';
      if (typeof value !== 'string' || wanted === 'string') return [name, value];
      return [name, tryParseJson(wanted === 'boolean' ? value.toLowerCase() : value) ?? value];
    }),
  );
}

export function defineTool<Input>({ name, description, input, onlyReads, prepare }: ToolDefinition<Input>): Tool {
  const parameters = compactSchema(input);
  return {
    name,
    description,
    parameters,
    onlyReads: onlyReads === true,
    async prepare(given, context) {
      const parsed = input.safeParse(coerce(given, parameters));
      if (parsed.success) return prepare(parsed.data, context);
      const problems = parsed.error.issues.map((issue) => `${issue.path.join('.')}: ${issue.message}`);
      throw new UserError(`Bad arguments for ${name}. ${problems.join('; ')}.`);
    },
  };
}
