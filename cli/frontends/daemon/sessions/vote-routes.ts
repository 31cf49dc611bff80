import type { Express, Request } from 'express';
import { HttpError } from '../../../host/server/http-error.ts';
import type { Daemon } from '../daemon.ts';
import { bodyOf, clientIdOf } from '../request.ts';
import type { LiveSession } from './live-session.ts';
import { parseVote } from './votes.ts';

export function addVoteRoutes(app: Express, { sessions, secrets }: Daemon): void {
  function vote(request: Request<{ requestId: string }>, candidates: readonly LiveSession[]): void {
    const { requestId } = request.params;
    const answer = parseVote(bodyOf(request));
    const session = candidates.find(({ votes }) => votes.has(requestId));
    if (session === undefined) {
      throw new HttpError(404, 'No such permission request is open. It may have been decided.', { requestId });
    }
    const clientId = session.admit(clientIdOf(request));
    if (answer.outcome.outcome === 'selected' && !session.votes.offers(requestId, answer.outcome.optionId)) {
      const fields = { requestId, optionId: answer.outcome.optionId };
      secrets.log('invalid_option_id', fields);
      throw new HttpError(400, 'The request does not offer that option.', { code: 'invalid_option_id', ...fields });
    }
    session.votes.decide(requestId, answer, clientId);
  }

  app.post('/permission/:requestId', (request, response) => {
    vote(request, sessions.all());
    response.json({});
  });

  app.post('/session/:id/permission/:requestId', (request, response) => {
    vote(request, [sessions.get(request.params.id)]);
    response.json({});
  });
}
