import { json } from 'node:stream/consumers';
import { serve } from '../../support/servers.js';

export const TOKEN = '123456:stand-in_Token';
export const BOT = { id: 123456, is_bot: true, first_name: 'Helper', username: 'HelperBot' };

/** A stand-in for the four Bot API methods that the channel calls, and for file downloads. */
export async function telegramStandIn(files = {}) {
  let [updates, nextId, poller] = [[], 100, undefined];
  const api = { sent: [], refusedAt: [], fetched: [], floods: 0, brokenPolls: 0 };
  const answer = (response, result) => response.end(JSON.stringify({ ok: true, result }));
  const refuse = (response, error_code, description, parameters) =>
    response.writeHead(error_code).end(JSON.stringify({ ok: false, error_code, description, parameters }));
  const flush = () => {
    if (poller === undefined || updates.length === 0) return;
    answer(poller, updates.slice(0, 100));
    poller = undefined;
  };
  const methods = {
    getMe: (_, response) => answer(response, BOT),
    getUpdates({ offset = 0 }, response) {
      // An update is given again until a later offset confirms it.
      updates = updates.filter(({ update_id }) => update_id >= offset);
      if (api.brokenPolls-- > 0) return response.writeHead(502).end('Bad Gateway');
      poller = response;
      flush();
    },
    getFile({ file_id }, response) {
      api.fetched.push(file_id);
      if (!(file_id in files)) return refuse(response, 400, 'Bad Request: file is too big');
      answer(response, { file_id, file_unique_id: file_id, file_path: `photos/${file_id}` });
    },
    sendMessage(body, response) {
      if (body.text.trim() === '') return refuse(response, 400, 'Bad Request: message text is empty');
      if (body.text.length > 4096) return refuse(response, 400, 'Bad Request: message is too long');
      if (api.floods-- > 0) {
        api.refusedAt.push(performance.now());
        return refuse(response, 429, 'Too Many Requests: retry after 1', { retry_after: 1 });
      }
      api.sent.push({ ...body, at: performance.now() });
      answer(response, { message_id: nextId++, date: 1, from: BOT, chat: { id: body.chat_id }, text: body.text });
    },
  };
  api.url = await serve(async (request, response) => {
    const [, isFile, token, rest] = /^(\/file)?\/bot([^/]+)\/(.*)$/.exec(request.url);
    if (token !== TOKEN) return refuse(response, 401, 'Unauthorized');
    if (isFile) return response.end(files[rest.replace('photos/', '')]);
    methods[rest](await json(request), response);
  });
  api.receive = (userId, fields) => {
    const [from, chat] = [
      { id: userId, is_bot: false, first_name: 'Ann' },
      { id: userId, type: 'private' },
    ];
    updates.push({ update_id: nextId++, message: { message_id: nextId, date: 1, from, chat, ...fields } });
    flush();
  };
  return api;
}
