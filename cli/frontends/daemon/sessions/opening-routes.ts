import { isAbsolute, resolve } from 'node:path';
import type { Express, Request } from 'express';
import type { JsonObject } from '../../../base/json.ts';
import { HttpError } from '../../../host/server/http-error.ts';
import { resolvedOrSame } from '../../../settings/places.ts';
import { EXTENSION_METHODS } from '../../acp/methods.ts';
import type { Daemon } from '../daemon.ts';
import { bodyOf, clientIdOf, MAX_PATH_LENGTH } from '../request.ts';
import type { Joined } from './sessions.ts';

async function assertBoundWorkspace({ options: { root }, secrets }: Daemon, cwd: unknown): Promise<void> {
  if (cwd === undefined || cwd === root) return;
  if (typeof cwd !== 'string' || !isAbsolute(cwd) || cwd.length > MAX_PATH_LENGTH) {
    throw new HttpError(400, '"cwd" must be an absolute path. Leave it out to mean the bound workspace.');
  }
  // Looking at a UNC path would make Windows sign in to the machine that it names.
  const requestedWorkspace = /^[\\/]{2}/.test(cwd) ? resolve(cwd) : await resolvedOrSame(resolve(cwd));
  if (requestedWorkspace === root) return;
  const paths = { boundWorkspace: root, requestedWorkspace };
  secrets.log('workspace_mismatch', paths);
  const message = `This daemon serves ${root}. Start another for ${requestedWorkspace}.`;
  throw new HttpError(400, message, { code: 'workspace_mismatch', ...paths });
}

/** The routes that create, restore and list sessions. */
export function addOpeningRoutes(app: Express, daemon: Daemon): void {
  const { sessions } = daemon;
  const workspaceCwd = daemon.options.root;
  const attach = (request: Request, { session, attached }: Joined): JsonObject & { clientId: string } => ({
    sessionId: session.id,
    workspaceCwd,
    attached,
    clientId: session.attach(clientIdOf(request)),
    createdAt: session.createdAt,
  });

  app.post('/session', async (request, response) => {
    const { cwd, modelServiceId, sessionScope = 'single' } = bodyOf(request);
    if (sessionScope !== 'single' && sessionScope !== 'thread') {
      throw new HttpError(400, '"sessionScope" must be "single" or "thread".', { code: 'invalid_session_scope' });
    }
    await assertBoundWorkspace(daemon, cwd);
    const joined =
      sessionScope === 'single' ? await sessions.joinShared() : { session: await sessions.create(), attached: false };
    const answer = attach(request, joined);
    if (typeof modelServiceId === 'string' && modelServiceId !== '') {
      // The session is still of use, and its subscribers are told of the failure.
      await joined.session.switchModel(modelServiceId, answer.clientId).catch(() => undefined);
    }
    response.json(answer);
  });

  for (const action of ['load', 'resume'] as const) {
    app.post(`/session/:id/${action}`, async (request, response) => {
      await assertBoundWorkspace(daemon, bodyOf(request).cwd);
      const joined = await sessions.restore(request.params.id, action);
      const { agent, id: sessionId } = joined.session;
      const { state } = await agent.ask(EXTENSION_METHODS.context, { sessionId });
      response.json({ ...attach(request, joined), state });
    });
  }

  app.get('/workspace/:cwd/sessions', async (request, response) => {
    await assertBoundWorkspace(daemon, request.params.cwd);
    response.json({
      sessions: sessions.all().map(({ id, createdAt, displayName, clientCount, hasActivePrompt }) => ({
        sessionId: id,
        workspaceCwd,
        createdAt,
        displayName,
        clientCount,
        hasActivePrompt,
      })),
    });
  });
}
