import { join } from 'node:path';
import { scratchFolder } from './files.js';
import { halves, signatureOf } from './scripted-steps.js';

const SKIP_SIGNATURE = 'skip_thought_signature_validator';
const PATHS = {
  gemini: /^\/v1beta\/models\/(.+):streamGenerateContent\?alt=sse$/,
  'vertex-ai': /^\/v1(?:beta1)?\/publishers\/google\/models\/(.+):streamGenerateContent\?alt=sse$/,
};

const namesOf = (content, kind) => (content?.parts ?? []).flatMap((part) => part[kind]?.name ?? []).join();
const signatureFor = (model, part) => signatureOf(model, part.functionCall?.name ?? '');

function contentObjection({ role, parts }, position, model, signedReplies) {
  if (!['user', 'model'].includes(role)) return 'Please use a valid role: user, model.';
  if (parts.length === 0 || parts.some((part) => part.text === '' && !part.thoughtSignature)) return 'Empty content.';
  const isValid = (part) => [undefined, SKIP_SIGNATURE, signatureFor(model, part)].includes(part.thoughtSignature);
  if (!parts.every(isValid)) return 'Corrupted thought signature.';
  const first = parts.find((part) => part.functionCall);
  if (first && !first.thoughtSignature) return 'Function call is missing a thought_signature in functionCall parts.';
  const wasSigned = signedReplies.has(`${model} ${position} ${namesOf({ parts }, 'functionCall')}`);
  if (wasSigned && first?.thoughtSignature === SKIP_SIGNATURE) return 'The signed part of an earlier reply was lost.';
}

function objection({ contents, tools = [] }, model, signedReplies) {
  if (model === undefined) return 'Not a streamGenerateContent request.';
  const declarations = tools.flatMap((tool) => tool.functionDeclarations);
  if (declarations.some(({ parameters = {} }) => /"(\$defs|\$ref|\$schema|const)":/.test(JSON.stringify(parameters)))) {
    return 'Invalid JSON payload received. Unknown name in parameters.';
  }
  for (let index = 0; index <= contents.length; index++) {
    if (namesOf(contents[index - 1], 'functionCall') !== namesOf(contents[index], 'functionResponse')) {
      return 'The function response parts must match the function call parts of the turn before.';
    }
  }
  return contents.map((content, position) => contentObjection(content, position, model, signedReplies)).find(Boolean);
}

function usageMetadata({ inputTokens, outputTokens = 0, cachedTokens, reasoningTokens = 0 }) {
  return {
    promptTokenCount: inputTokens,
    candidatesTokenCount: outputTokens - reasoningTokens,
    cachedContentTokenCount: cachedTokens,
    thoughtsTokenCount: reasoningTokens,
  };
}

/** As Gemini 3 does, it signs the first call, or else an empty part at the end. */
function events({ text, reasoning, calls, usage, cutOff }, model) {
  const [first = { text: '' }, ...rest] = calls.map(({ name, input }) => ({ functionCall: { name, args: input } }));
  const parts = [
    ...halves(reasoning).map((part) => ({ text: part, thought: true })),
    ...halves(text).map((part) => ({ text: part })),
    { ...first, thoughtSignature: signatureFor(model, first) },
    ...rest,
  ];
  return [
    ...parts.map((part) => ({ candidates: [{ content: { role: 'model', parts: [part] } }] })),
    { candidates: [{ finishReason: cutOff ? 'MAX_TOKENS' : 'STOP' }], usageMetadata: usage && usageMetadata(usage) },
  ].map((chunk) => `data: ${JSON.stringify(chunk)}\r\n\r\n`);
}

/**
 * No variable gives these two a base URL, so a system settings file does. The key is in a variable that only this file
 * names: a run that misses the file has no key, and cannot reach the real service.
 */
function env({ authType, baseUrl, apiKey, model }) {
  const settings = {
    security: { auth: { selectedType: authType } },
    model: { name: model },
    modelProviders: { [authType]: [{ id: model, baseUrl, envKey: 'SCRIPTED_MODEL_KEY' }] },
  };
  const file = join(scratchFolder({ 'settings.json': settings }), 'settings.json');
  return { QWEN_CODE_SYSTEM_SETTINGS_PATH: file, SCRIPTED_MODEL_KEY: apiKey };
}

export function scriptedGemini(protocol) {
  const signedReplies = new Set();
  const modelOf = (request) => PATHS[protocol].exec(request.url)?.[1];
  return {
    basePath: '',
    objection: (body, request) => objection(body, modelOf(request), signedReplies),
    events(reply, { contents }, request) {
      signedReplies.add(`${modelOf(request)} ${contents.length} ${reply.calls.map(({ name }) => name)}`);
      return events(reply, modelOf(request));
    },
    env,
    results: ({ contents }) =>
      contents
        .flatMap(({ parts }) => parts.flatMap((part) => part.functionResponse?.response ?? []))
        .map(({ output, error }) => output ?? error),
  };
}
