// The commands that act on the conversation.
import { UserError } from '../base/errors.ts';
import { exportConversation } from '../transcripts/export.ts';
import type { RunCommand } from './command.ts';

export const clear: RunCommand = async (_, host) => {
  await host.clear();
  return { say: 'Started a new session.' };
};

export const compress: RunCommand = async (wishes, host) => ({ say: await host.compress(wishes) });

export const rename: RunCommand = async (title, { session, autoTitle }) => {
  if (title === '') throw new UserError('Give a title, or --auto to have the fast model write one.');
  await (title === '--auto' ? autoTitle() : session.send({ type: 'configure', title }));
  return { say: `The title is now: ${session.state().title?.text ?? 'none'}` };
};

export const exportTo: RunCommand = async (format, { session }) => {
  const { id, root, title } = session.state();
  const header = { sessionId: id, cwd: root, title: title?.text ?? `Session ${id}` };
  return { say: `Exported to ${await exportConversation(header, await session.replay(), format || 'html')}` };
};
