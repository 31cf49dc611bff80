import * as z from 'zod/mini';
import type { Envelope, PromptBlock } from '../../sdk/channel-base.ts';

const MOST_CHARACTERS = 1_000_000;
const MOST_IMAGE_MB = 20;

/** Many platforms number their users and chats. */
export const idSchema = z.pipe(z.union([z.string().check(z.minLength(1)), z.number()]), z.transform(String));
const optional = <Value>(schema: z.ZodMiniType<Value>): z.ZodMiniType<Value | undefined> =>
  z.catch(z.optional(schema), undefined);
const flag = z.pipe(z.optional(z.unknown()), z.transform(Boolean));

const envelopeSchema = z.object({
  channelName: z.catch(z.string(), ''),
  senderId: idSchema,
  senderName: z.catch(z.string(), ''),
  chatId: idSchema,
  text: z.catch(z.string(), ''),
  isGroup: flag,
  isMentioned: flag,
  isReplyToBot: flag,
  threadId: optional(idSchema),
  referencedText: optional(z.string()),
  imageBase64: optional(z.string()),
  imageMimeType: optional(z.string()),
});

/** Plugins are plain JavaScript. Without both ids, strangers would share a session. */
export function checkedEnvelope(value: unknown): Envelope {
  const parsed = envelopeSchema.safeParse(value);
  if (parsed.success) return parsed.data;
  throw new Error(`The plugin gave an envelope without ${parsed.error.issues[0]?.path.join('.') || 'any fields'}.`);
}

/** Why the agent cannot take this message, for its sender. */
export function objectionTo({ text, referencedText = '', imageBase64 = '' }: Envelope): string | undefined {
  if (text.length + referencedText.length > MOST_CHARACTERS)
    return `That message is over ${MOST_CHARACTERS.toLocaleString('en')} characters. Send less at once.`;
  if (imageBase64.length * 0.75 > MOST_IMAGE_MB * 1024 ** 2)
    return `That image is over ${MOST_IMAGE_MB} MB. Send a smaller one.`;
  return text.trim() || referencedText || imageBase64 ? undefined : 'That message is empty. Send text or an image.';
}

export const isAgentCommand = ({ text }: Envelope): boolean => /^\s*\/(\?|[a-z][\w:.-]*)(\s|$)/.test(text);

export function promptOf(envelope: Envelope, instructions: string | undefined): PromptBlock[] {
  const { text, referencedText, imageBase64: data, imageMimeType: mimeType = 'image/jpeg' } = envelope;
  const quote = referencedText && `<quoted_message>\n${referencedText}\n</quoted_message>`;
  const whole = isAgentCommand(envelope) ? [text, quote] : [instructions, quote, text];
  const blocks: PromptBlock[] = [{ type: 'text', text: whole.filter(Boolean).join('\n\n') }];
  return data ? [...blocks, { type: 'image', data, mimeType }] : blocks;
}
