/** Reads what a client sends. Nothing here changes a task, so a refusal leaves all as it was. */

import { realpath, stat } from 'node:fs/promises';
import { isAbsolute } from 'node:path';
import { type Message, type Part, Role } from '@a2a-js/sdk';
import { ContentTypeNotSupportedError, RequestMalformedError } from '@a2a-js/sdk/errors';
import { decodeSavedText } from '../../base/files/saved-text.ts';
import { isObject, type JsonObject } from '../../base/json.ts';
import { oneLine } from '../../base/text/terminal.ts';
import type { Image } from '../../protocol/content.ts';
import type { Prompt } from '../../protocol/session.ts';
import { type Confirmation, EXTENSION, fieldOf } from './extension.ts';

export interface Incoming {
  readonly message: Message;
  readonly prompt: Prompt;
  readonly texts: readonly string[];
  readonly confirmations: readonly Confirmation[];
}

/** A client's value, short enough for an error message. */
export const quoted = (value: unknown): string => oneLine(JSON.stringify(value) ?? 'missing', 200);

export const hasSettings = (metadata: unknown): boolean => isObject(metadata) && metadata[EXTENSION] !== undefined;

/** The workspace that a later message names, if it names one. */
export async function namedWorkspace({ metadata }: Message): Promise<string | undefined> {
  const settings = metadata?.[EXTENSION];
  return isObject(settings) && fieldOf(settings, 'workspace_path') !== undefined ? workspaceOf(metadata) : undefined;
}

/** The real path of the workspace that `AgentSettings` names. */
export async function workspaceOf(metadata: unknown): Promise<string> {
  const settings = isObject(metadata) ? metadata[EXTENSION] : undefined;
  if (!isObject(settings))
    throw new RequestMalformedError(`Put {"workspace_path": ...} in the metadata, under the key ${EXTENSION}`);
  const path = fieldOf(settings, 'workspace_path');
  if (typeof path !== 'string' || !isAbsolute(path))
    throw new RequestMalformedError(`workspace_path is ${quoted(path)}. Give an absolute path.`);
  if (!(await stat(path).catch(() => undefined))?.isDirectory())
    throw new RequestMalformedError(`workspace_path ${quoted(path)} is not a folder. Name one that exists.`);
  return realpath(path);
}

function confirmationOf(data: JsonObject): Confirmation {
  const [toolCallId, optionId] = [fieldOf(data, 'tool_call_id'), fieldOf(data, 'selected_option_id')];
  if (typeof toolCallId !== 'string' || typeof optionId !== 'string')
    throw new RequestMalformedError('A confirmation needs the strings tool_call_id and selected_option_id.');
  const details = fieldOf(data, 'file_details') ?? undefined;
  if (details === undefined) return { toolCallId, optionId };
  const newContent = isObject(details) ? fieldOf(details, 'new_content') : undefined;
  if (typeof newContent !== 'string') throw new RequestMalformedError('file_details needs the string new_content.');
  return { toolCallId, optionId, newContent };
}

function isConfirmation(data: unknown): data is JsonObject {
  return isObject(data) && (fieldOf(data, 'tool_call_id') ?? fieldOf(data, 'selected_option_id')) !== undefined;
}

function attachedText({ content, mediaType, filename }: Part): string {
  if (content === undefined) throw new RequestMalformedError('A part is empty. Give it text or data.');
  if (content.$case === 'data') return JSON.stringify(content.value);
  if (content.$case === 'raw' && /^(text\/|application\/json)/.test(mediaType))
    return `<file path=${JSON.stringify(filename)}>\n${decodeSavedText(content.value)}\n</file>`;
  throw new ContentTypeNotSupportedError('Send text, JSON data, or the bytes of an image or a text file.');
}

export function readMessage(message: Message | undefined): Incoming {
  if (!message?.messageId) throw new RequestMalformedError('Give a message with a messageId.');
  if (message.role !== Role.ROLE_USER) throw new RequestMalformedError("Give the message the user's role.");
  const [texts, attached, images, confirmations]: [string[], string[], Image[], Confirmation[]] = [[], [], [], []];
  for (const part of message.parts) {
    const { content, mediaType } = part;
    if (content?.$case === 'text') texts.push(content.value);
    else if (content?.$case === 'data' && isConfirmation(content.value))
      confirmations.push(confirmationOf(content.value));
    else if (content?.$case === 'raw' && mediaType.startsWith('image/'))
      images.push({ mimeType: mediaType, data: content.value.toString('base64') });
    else attached.push(attachedText(part));
  }
  const text = texts.join('\n');
  if (text.trim() === '' && attached.length + images.length + confirmations.length === 0)
    throw new RequestMalformedError('The message is empty. Send text or a confirmation.');
  return { message, prompt: { text, context: attached.join('\n\n'), images }, texts, confirmations };
}
