import { t } from '../../../base/text/translate.ts';

type Wording = readonly [reason: RegExp, say: (name: string) => string];

const WORDINGS: readonly Wording[] = [
  // The diff says so already.
  [/^this changes a file$/, () => ''],
  [/^this changes a file outside the working folder$/, () => t('This file is outside the working folder.')],
  [/^this reads outside the working folder$/, () => t('This reads outside the working folder.')],
  [/^this changes git's or the agent's own configuration$/, () => t("This changes Git's or the agent's own settings.")],
  [/^this fetches from the web$/, () => t('This fetches from the web.')],
  [/^this command is not plainly read-only$/, () => t('This command may change things.')],
  [/^this uses the MCP server (.+)$/, (name) => t('This uses the MCP server {{name}}.', { name })],
  [/^the rule (.+) asks before this$/, (rule) => t('The rule {{rule}} asks first.', { rule })],
];

/** The session's reason for asking, as a sentence. One that is not known, such as a hook's, keeps its words. */
export function reasonNotes(why: string): string[] {
  for (const [reason, say] of WORDINGS) {
    const found = reason.exec(why);
    if (found) return [say(found[1] ?? '')].filter(Boolean);
  }
  return [why.replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase()).replace(/(?<=\w)$/, '.')];
}
