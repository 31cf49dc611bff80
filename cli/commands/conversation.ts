// The commands that act on the conversation.

import { UserError } from '../base/errors.ts';
import { t } from '../base/text/translate.ts';
import { exportConversation } from '../transcripts/export.ts';
import type { RunCommand } from './command.ts';

export const clear: RunCommand = async (_, host) => {
  await host.clear();
  return { say: t('Started a new session.') };
};

export const compress: RunCommand = async (wishes, host) => ({ say: await host.compress(wishes) });

export const rename: RunCommand = async (title, { session, autoTitle }) => {
  if (title === '') throw new UserError('Give a title, or --auto to have the fast model write one.');
  await (title === '--auto' ? autoTitle() : session.send({ type: 'configure', title }));
  return { say: t('The title is now: {{title}}', { title: session.state().title?.text ?? t('none') }) };
};

export const exportTo: RunCommand = async (format, { session }) => {
  const { id, root, title } = session.state();
  const header = { sessionId: id, cwd: root, title: title?.text ?? `Session ${id}` };
  const file = await exportConversation(header, await session.replay(), format || 'html');
  return { say: t('Exported to {{file}}', { file }) };
};
