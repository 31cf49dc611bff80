import { t } from '../../../../base/text/translate.ts';
import type { SessionEvent } from '../../../../protocol/session.ts';
import type { RunOnScreen } from '../../host.ts';
import { plainLine } from '../frame.ts';
import { BACK, choose } from '../prompts.ts';
import { pickSession } from '../session-picker.ts';
import { requireSession } from './common.ts';

export const resume: RunOnScreen = async (args, host) => {
  const id = args || (await pickSession(host, host.configuration(), host.session()?.state().id));
  if (id !== undefined) await host.resume(id);
};

export const rewind: RunOnScreen = async (_, host) => {
  const session = requireSession(host);
  const prompts = (await session.replay()).flatMap((event) => (event.type === 'user_message' ? [event] : []));
  for (let prompt = prompts.at(-1); ; ) {
    prompt = await choose(host, {
      title: t('Rewind to before which prompt?'),
      options: prompts.map((value, index) => ({ value, label: `${index + 1}. ${plainLine(value.text)}` })),
      selected: prompt,
      isSearchable: true,
      empty: t('There is no earlier prompt.'),
    });
    if (prompt === undefined) return;
    const what = await choose(host, {
      title: t('What goes back?'),
      notes: [t('Only changes made by the edit tools are undone, and not those of shell commands.')],
      back: BACK,
      options: [
        { value: { conversation: true, files: true }, label: t('The conversation and the files') },
        { value: { conversation: true, files: false }, label: t('The conversation only') },
        { value: { conversation: false, files: true }, label: t('The files only') },
      ],
    });
    if (what === undefined) return;
    if (typeof what === 'symbol') continue;
    await host.cancelTurn();
    const notices: SessionEvent[] = [];
    const unsubscribe = session.subscribe((event) => event.type === 'notice' && notices.push(event));
    await session.send({ type: 'rewind', messageId: prompt.messageId, ...what }).finally(unsubscribe);
    if (!what.conversation) return;
    host.redraw([...(await session.replay()), ...notices]);
    host.putBack(prompt.text);
    return;
  }
};
