import { existsSync } from 'node:fs';
import { resolveTyped } from '../../../base/files/paths.ts';
import { findMentions } from '../../../base/text/mention-syntax.ts';
import { t } from '../../../base/text/translate.ts';
import type { Session } from '../../../protocol/session.ts';
import { listModels } from '../../../settings/model-choice.ts';
import { choose } from '../dialogs/prompts.ts';
import type { TerminalHost } from '../host.ts';

function mentionsImage(text: string, root: string): boolean {
  const isImage = (path: string): boolean =>
    /\.(png|jpe?g|gif|webp)$/i.test(path) && existsSync(resolveTyped(root, path));
  return findMentions(text).flat().some(isImage);
}

/** Offers a model that can see the prompt's images. Resolves to false if the user takes the prompt back. */
export async function offerVisionModel(host: TerminalHost, session: Session, text: string): Promise<boolean> {
  const { model: present, approvalMode, root } = session.state();
  const candidates = listModels(host.configuration().settings).filter(({ vision }) => vision);
  if (present.vision || candidates.length === 0 || !mentionsImage(text, root)) return true;
  const options = candidates.map((value) => ({ value, label: t('Switch to {{model}}', { model: value.name }) }));
  const chosen =
    approvalMode === 'yolo'
      ? candidates[0]
      : await choose<(typeof candidates)[number] | 'stay'>(host, {
          title: t('{{model}} cannot read images.', { model: present.id }),
          options: [...options, { value: 'stay', label: t('Send without the image') }],
        });
  if (chosen === undefined || chosen === 'stay') return chosen === 'stay';
  const { id: model, authType, baseUrl } = chosen;
  await session.send({ type: 'configure', model: { model, authType, baseUrl } });
  host.print(t('Switched to {{model}}, which reads images.', { model }));
  return true;
}
