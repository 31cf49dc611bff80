import fc from 'fast-check';
import { expect, test } from 'vitest';
import { splitText } from '../../../cli/frontends/channels/telegram/outbox.ts';
import { PATIENTLY } from '../../support/processes.js';
import { CLOSED_PORT_URL } from '../../support/servers.js';
import { account, history, PIXEL } from './support.js';
import { BOT, TOKEN, telegramStandIn } from './telegram-stand-in.js';

test('split parts fit, join to the text, and hold whole characters', () => {
  const text = fc.string({ unit: fc.constantFrom('a', 'é', '😀', ' ', '\n'), maxLength: 300, size: 'max' });
  fc.assert(
    fc.property(text, fc.integer({ min: 4, max: 40 }), (whole, limit) => {
      const parts = splitText(whole, limit);
      expect(parts.join('')).toBe(whole);
      expect(parts.filter((part) => part.length > limit || !part.isWellFormed())).toEqual([]);
    }),
  );
});

test('Telegram carries chats, groups and photos, splits and paces replies, and hides its token', async () => {
  const api = await telegramStandIn({ large: Buffer.from(PIXEL, 'base64') });
  Object.assign(api, { floods: 1, brokenPolls: 1 });
  const long = `${'a'.repeat(3000)}\n\n${'b'.repeat(3000)}`;
  const bot = {
    type: 'telegram',
    token: '$BOT_TOKEN',
    apiRoot: `${api.url}/`,
    allowedUsers: [1, 2, 3, 4, 5],
    groupPolicy: 'open',
  };
  const { startService, model } = await account(
    { bot, revoked: { ...bot, token: '1:revoked-token' }, offline: { ...bot, apiRoot: CLOSED_PORT_URL } },
    { step: (exchange) => (history(exchange) === 'long' ? long : history(exchange)), env: { BOT_TOKEN: TOKEN } },
  );
  const service = await startService();
  const group = (id) => ({ chat: { id, type: 'supergroup' } });
  const topic = {
    is_topic_message: true,
    message_thread_id: 9,
    reply_to_message: { from: BOT, forum_topic_created: { name: 'T' } },
  };
  const entity = (type, offset, length) => ({ entities: [{ type, offset, length }] });
  const photo = (file_id) => [
    { file_id: 'small', width: 90 },
    { file_id, width: 800 },
  ];

  api.receive(99, { photo: photo('strangers') });
  api.receive(1, { ...group(-1), ...topic, text: 'not for the bot' });
  api.receive(1, { ...group(-1), text: '/help@OtherBot', ...entity('bot_command', 0, 14) });
  api.receive(1, { sticker: {} });
  api.receive(1, { text: 'long' });
  api.receive(2, { caption: 'look', photo: photo('large') });
  api.receive(3, { ...group(-1), ...topic, text: '😀 @helperbot', ...entity('mention', 3, 10) });
  api.receive(3, { ...group(-2), text: 'why', reply_to_message: { from: BOT, text: 'earlier' } });
  api.receive(3, { ...group(-3), text: '/status@HelperBot', ...entity('bot_command', 0, 17) });
  api.receive(4, { text: '/start' });
  api.receive(5, { photo: photo('huge') });
  await expect.poll(() => api.sent, PATIENTLY).toHaveLength(8);

  const to = (id) => api.sent.filter(({ chat_id }) => chat_id === id);
  expect(to(1).map(({ text }) => text.trim())).toEqual(long.split('\n\n'));
  expect(to(2)).toMatchObject([{ text: 'look' }]);
  expect(to(-1)).toMatchObject([{ text: '😀', message_thread_id: 9 }]);
  expect(to(-2)[0].text).toMatch(/earlier.*why/s);
  expect(to(-3)[0].text).toContain('Channel: bot');
  expect(to(4)[0].text).toContain('/clear');
  expect(to(5)[0].text).toContain('could not be fetched');
  expect(api.fetched).toEqual(['large', 'huge']);
  expect(JSON.stringify(model.requests)).toContain(PIXEL);
  // Lower bounds, which a slow machine cannot break.
  expect(to(1)[1].at - to(1)[0].at).toBeGreaterThan(990);
  expect(api.sent.at(-1).at - api.refusedAt[0]).toBeGreaterThan(990);

  await api.restForAWeek();
  api.receive(2, { text: 'again' });
  await expect.poll(() => to(2).map(({ text }) => text), PATIENTLY).toEqual(['look', 'look | again']);

  service.child.kill();
  const { exitCode, all } = await service.child;
  expect(exitCode).toBe(0);
  expect(all).toMatch(/\[revoked\] Failed to connect: .*401.*Check "token"/);
  expect(all).toMatch(/\[offline\] Failed to connect: .*ECONNREFUSED/);
  expect(all).not.toMatch(/stand-in_Token|revoked-token/);
});
