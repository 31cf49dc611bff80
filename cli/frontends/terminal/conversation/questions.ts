import { t } from '../../../base/text/translate.ts';
import type { ApprovalAnswer, ApprovalMode, Question } from '../../../protocol/content.ts';
import type { ApprovalRequest } from '../../../protocol/session.ts';
import { askText, BACK, choose, type Option } from '../dialogs/prompts.ts';
import type { DialogHost } from '../host.ts';
import { reasonNotes } from './reasons.ts';
import { isConfirmation } from './tool-lines.ts';

/** `undefined` is Ctrl+C, which cancels the whole turn. */
type Answer = ApprovalAnswer | undefined;

interface Hosts {
  /** For lists, where letters are text that was meant for the editor. */
  readonly list: DialogHost;
  readonly text: DialogHost;
}

const DENIED: ApprovalAnswer = { allow: false };

async function decide(
  hosts: Hosts,
  title: string,
  notes: string[],
  options: Option<ApprovalAnswer | 'explain'>[],
): Promise<Answer> {
  for (;;) {
    const answer = await choose(hosts.list, { title, notes, options, back: DENIED, escapeHint: t('Esc to deny') });
    if (answer !== 'explain') return answer;
    const reason = await askText<typeof BACK>(hosts.text, { title: t('What should it do instead?'), back: BACK });
    if (reason === undefined) return undefined;
    if (reason !== BACK)
      return reason === '' ? DENIED : { allow: false, reason: `the user declined, and said: ${reason}` };
  }
}

function lastingOptions({ rules, offersAutoEdit }: ApprovalRequest): Option<ApprovalAnswer>[] {
  if (offersAutoEdit) {
    const detail = t('Edits in the workspace, for this session');
    return [{ value: { allow: true, remember: 'session' }, label: t('Allow always'), detail }];
  }
  if (rules.length === 0) return [];
  const detail = rules.join(', ');
  return [
    { value: { allow: true, remember: 'session' }, label: t('Allow for this session'), detail },
    { value: { allow: true, remember: 'always' }, label: t('Allow always'), detail },
  ];
}

function askCall(hosts: Hosts, request: ApprovalRequest, position: string): Promise<Answer> {
  const { why, display } = request;
  const title = display?.kind === 'diff' ? t('Make this change?') : t('Allow this?');
  return decide(hosts, title + position, reasonNotes(why), [
    { value: { allow: true }, label: t('Allow once') },
    ...lastingOptions(request),
    { value: 'explain', label: t('Deny, and say why') },
  ]);
}

function askToConfirm(hosts: Hosts, question: string): Promise<Answer> {
  return decide(
    hosts,
    question,
    [],
    [
      { value: { allow: true }, label: t('Yes') },
      { value: DENIED, label: t('No') },
    ],
  );
}

function askPlan(hosts: Hosts): Promise<Answer> {
  const goOn = (mode: ApprovalMode): ApprovalAnswer => ({ allow: true, mode });
  return decide(
    hosts,
    t('Carry out this plan?'),
    [],
    [
      { value: goOn('default'), label: t('Yes, and ask before each change') },
      { value: goOn('auto-edit'), label: t('Yes, and accept edits') },
      { value: 'explain', label: t('No, keep planning') },
    ],
  );
}

async function askOne(
  hosts: Hosts,
  { question, header, options, multiSelect }: Question,
  position: string,
): Promise<string | typeof BACK | undefined> {
  const heading = { title: (header || t('Question')) + position, notes: [question], back: BACK } as const;
  const ticked = new Set<number>();
  const labels = (): string[] => options.filter((_, index) => ticked.has(index)).map(({ label }) => label);
  for (let selected: number | undefined; ; ) {
    const listed = options.map(({ label, description }, value): Option<number | 'done' | 'other'> => {
      const box = ticked.has(value) ? '[x] ' : '[ ] ';
      return { value, label: multiSelect ? box + label : label, about: description };
    });
    if (multiSelect) listed.push({ value: 'done', label: t('Done') });
    listed.push({ value: 'other', label: t('Type another answer') });
    const choice = await choose(hosts.list, { ...heading, options: listed, selected, escapeHint: t('Esc to close') });
    if (choice === undefined || choice === BACK) return choice;
    if (typeof choice === 'number') {
      if (!ticked.delete(choice)) ticked.add(choice);
      selected = choice;
      if (multiSelect) continue;
    }
    if (choice !== 'other') return labels().join(', ');
    const typed = await askText(hosts.text, heading);
    if (typed !== BACK) return typed === undefined ? undefined : [...labels(), typed].join(', ');
  }
}

export const positionOf = (number: number, count: number): string => (count > 1 ? ` (${number}/${count})` : '');

async function askAll(hosts: Hosts, questions: readonly Question[]): Promise<Answer> {
  const answers: string[] = [];
  for (const question of questions) {
    const answer = await askOne(hosts, question, positionOf(answers.length + 1, questions.length));
    if (typeof answer !== 'string') return answer && DENIED;
    answers.push(answer);
  }
  return { allow: true, answers };
}

export function askAbout(hosts: Hosts, request: ApprovalRequest, position: string): Promise<Answer> {
  if (isConfirmation(request.call)) return askToConfirm(hosts, request.why);
  if (request.display?.kind === 'questions') return askAll(hosts, request.display.questions);
  return request.display?.kind === 'plan' ? askPlan(hosts) : askCall(hosts, request, position);
}
