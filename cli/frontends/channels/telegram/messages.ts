import type { Message, User } from 'grammy/types';
import type { Envelope } from '../../../sdk/channel-base.ts';

/** Entities count UTF-16 units, as strings do. */
function withoutMentions(message: Message, bot: User): { text: string; isMentioned: boolean; isForAnother: boolean } {
  const handle = `@${bot.username}`.toLowerCase();
  const found = { text: message.text ?? message.caption ?? '', isMentioned: false, isForAnother: false };
  for (const entity of (message.entities ?? message.caption_entities ?? []).toSorted((a, b) => b.offset - a.offset)) {
    const end = entity.offset + entity.length;
    const written = found.text.slice(entity.offset, end).toLowerCase();
    const isHandle = (entity.type === 'mention' || entity.type === 'bot_command') && written.endsWith(handle);
    if (isHandle || (entity.type === 'text_mention' && entity.user.id === bot.id)) {
      found.text = found.text.slice(0, isHandle ? end - handle.length : entity.offset) + found.text.slice(end);
      found.isMentioned = true;
    } else if (entity.type === 'bot_command' && entity.offset === 0 && written.includes('@')) found.isForAnother = true;
  }
  return found;
}

/** The message's picture: the largest size of a photo, or an image sent as a file. */
export function imageOf({ photo, document }: Message): { fileId: string; mimeType: string } | undefined {
  const largest = photo?.toSorted((a, b) => a.width - b.width).at(-1);
  if (largest !== undefined) return { fileId: largest.file_id, mimeType: 'image/jpeg' };
  const mimeType = document?.mime_type ?? '';
  return document && /^image\/(png|jpeg|gif|webp)$/.test(mimeType) ? { fileId: document.file_id, mimeType } : undefined;
}

/** Nothing for what the agent cannot use: stickers, joins, and commands for other bots. */
export function envelopeOf(channelName: string, message: Message, bot: User): Envelope | undefined {
  const { chat, from, sender_chat: onBehalfOf } = message;
  const { text, isMentioned, isForAnother } = withoutMentions(message, bot);
  if (from === undefined || isForAnother || !(message.text || message.caption || imageOf(message))) return undefined;
  // In a topic, a message that answers nothing "replies" to the topic's creation.
  const quoted = message.reply_to_message?.forum_topic_created ? undefined : message.reply_to_message;
  return {
    channelName,
    // For a message on behalf of a chat, `from` is a stand-in that all such senders share.
    senderId: String((onBehalfOf ?? from).id),
    senderName: onBehalfOf?.title ?? [from.first_name, from.last_name].filter(Boolean).join(' '),
    chatId: String(chat.id),
    // Telegram sends /start when someone opens the bot.
    text: text.trim().replace(/^\/start(\s.*)?$/s, '/help'),
    isGroup: chat.type !== 'private',
    isMentioned,
    isReplyToBot: quoted?.from?.id === bot.id,
    // Topics are numbered within their chat.
    threadId: message.is_topic_message ? `${chat.id}:${message.message_thread_id}` : undefined,
    referencedText: message.quote?.text ?? quoted?.text ?? quoted?.caption,
  };
}
