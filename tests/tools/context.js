import { onTestFinished } from 'vitest';
import { BUILT_IN_TOOLS, QUESTION_TOOLS } from '../../cli/tools/built-in.ts';
import { openWorkspace } from '../../cli/tools/workspace.ts';
import { scratchFolder } from '../support/files.js';

export const PNG = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==',
  'base64',
);
export const PNG_IMAGE = { mimeType: 'image/png', data: PNG.toString('base64') };
export const ALLOW = { allow: true };

/** What a session gives a tool, for the parts of a call that only a front end sees. */
export function toolContext(files = {}, changes = {}) {
  const workspace = openWorkspace(scratchFolder(files), { PATH: process.env.PATH }, []);
  onTestFinished(() => workspace.jobs.endAll());
  return {
    ...workspace,
    signal: new AbortController().signal,
    vision: false,
    showOutput: () => {},
    isHidden: () => false,
    authorize: async () => ALLOW,
    ...changes,
  };
}

export const prepare = (name, input, context) =>
  [...BUILT_IN_TOOLS, ...QUESTION_TOOLS].find((tool) => tool.name === name).prepare(input, context);

export const runTool = async (name, input, context, consent = ALLOW) =>
  (await prepare(name, input, context)).run(consent);
