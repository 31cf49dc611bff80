import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { openSession } from '../../cli/agent/open-session.ts';
import { loadConfiguration } from '../../cli/settings/configuration.ts';
import { scratchFolder } from '../support/files.js';
import { scriptedModel } from '../support/scripted-model.js';

/** Opens a session as a front end does, against a scripted model. `say` resolves to the turn's closing event. */
export async function openScripted({
  steps = ['Done.'],
  flags = { yolo: true },
  files = {},
  settings = {},
  project = scratchFolder(files),
  home = scratchFolder({ '.qwen/settings.json': settings }),
  protocol,
  env,
  ...options
} = {}) {
  const model = await scriptedModel(steps, { protocol });
  const variables = { PATH: process.env.PATH, HOME: home, QWEN_HOME: join(home, '.qwen'), ...model.env, ...env };
  const configuration = await loadConfiguration({ folder: project, flags, env: variables });
  const session = await openSession({ configuration, start: flags, canAsk: false, ...options });
  onTestFinished(() => session.close());
  const events = [];
  session.subscribe((event) => events.push(event));
  const say = (text) =>
    new Promise((resolve) => {
      const stop = session.subscribe((event) => {
        if (event.type !== 'turn_ended') return;
        stop();
        resolve(event);
      });
      session.send({ type: 'prompt', text });
    });
  return { session, say, events, model, project, home };
}

/** The messages of one request in the OpenAI protocol, without the system prompt. */
export const sent = (model, index = -1) => model.requests.at(index).body.messages.slice(1);
export const sentText = (model, index = -1) => JSON.stringify(model.requests.at(index).body);
