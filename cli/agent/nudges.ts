// Tells a model to go on when it stops too early: it announces a step, or shows a change in place of making it.
import { tryParseJson } from '../base/json.ts';
import type { Reply } from '../models/model.ts';
import type { ToolKind } from '../protocol/content.ts';
import type { Tool } from '../tools/tool.ts';
import { hasFailed, type Result } from './loops.ts';

export interface Nudge {
  readonly text: string;
  /** The next reply must call a tool of one of these kinds. Told in words alone, a small model only repeats its answer. */
  readonly mustCall?: readonly ToolKind[];
}

const GO_ON: Nudge = {
  text: 'You said what you would do, but made no tool call. Make the call now. If the task is finished, give your final answer.',
};
const READ_AND_APPLY: Nudge = {
  text: 'Code in a reply changes no file. The change is not made until you call edit or write_file. If you have not read an existing file yet, read it first. Otherwise make that call now, unless the file is already right.',
  mustCall: ['read', 'edit', 'execute'],
};
/** It would only read the file again. If the file is already right, a command can show that, so no edit is forced. */
const APPLY: Nudge = {
  text: 'Code in a reply changes no file. The change is not made until you call edit or write_file. Make that call now, unless the file is already right.',
  mustCall: ['edit', 'execute'],
};
const USE_TOOLS: Nudge = {
  text: 'You can do that yourself, because your tools run commands and change files. Make the call now.',
  mustCall: ['read', 'edit', 'execute'],
};

const VERBS =
  'read|open|look|check|inspect|examine|search|find|list|run|execute|test|try|verify|edit|update|fix|change|modify|replace|write|create|add|remove|apply|implement|use|call|start|proceed|make|take a look';
const ANNOUNCES = new RegExp(
  String.raw`\b(let me|let['’]s|let us|I['’]ll|I will|I['’]m going to|I am going to|I need to|we need to)( now| first| next| then| also| just| quickly)* (${VERBS})\b|(让我|我来|我先|我将|我现在|现在我|接下来我?).{0,6}(读取|查看|检查|搜索|运行|执行|修改|修复|编辑|创建|写入|看看|看一下)`,
  'i',
);
/** An offer, or a promise for later. */
const WAITS =
  /\b(if|once|when|whenever|after|unless|until|next time|from now on|in (the )?future)\b|[?？]$|如果|之后|以后/i;

/** Whether a reply without a call ends by announcing one, as in "Let me now read the file:". */
export function announcesStep(text: string): boolean {
  const end = text.trimEnd().slice(-400);
  const sentence = end.split(/\n|(?<=[.!?])\s+|(?<=[。！？])(?=.)/).at(-1) ?? '';
  return ANNOUNCES.test(sentence) && !WAITS.test(sentence.replace(/\b(check|see|verify|test) if\b/i, ''));
}

const CHANGE_VERBS =
  'fix|change|update|add|remove|delete|rename|move|replace|refactor|implement|correct|edit|modify|create';
const ASKS_FOR_CHANGE = new RegExp(
  String.raw`(^|[.!:;,]\s+|\n|\b(please|and|can you|could you) )(${CHANGE_VERBS})\b|修复|修改|重命名|重构|添加|删除|改成|创建`,
  'i',
);
const ASKS_FOR_WORDS =
  /```|\b(how|explain|suggest|show me|don['’]t|do not|without) (do|to|would|can|what|why|a|the|edit|chang|touch|modif)|怎么|如何|不要/i;
const NAMES_FILE = /[\w -]\.[a-z]\w{0,9}\b|\w\/\w/i;
const SHOWS_CODE = /^ *```(?!(text|txt|plain|console|log|output)\b)\w/m;
/** A call in a form that is too doubtful to run, such as an example. */
const SHOWS_CALL = /["']name["']\s*:\s*["']\w+["']\s*,\s*["'](arguments|parameters)["']/;
const CLAIMS_CHANGE =
  /\bI(['’]ve| have) (now )?(applied|made|fixed|corrected|updated|changed|added|removed)\b|已(修复|修改|更新)/i;
/** What a model has learned to say in chats without tools. A reason such as a missing password does not match. */
const FORGETS_TOOLS =
  /\bI (can['’]t|cannot|am unable to|am not able to)( \w+){1,3} (files|commands)( directly)?( on your \w+)?[.,]|我(无法|不能)直接.{1,6}(文件|命令)[，。]/i;

/** Follows one turn's calls, and says what to tell a model that has stopped but seems not to be done. */
export class Nudger {
  private mayNudge = true;
  /** Whether the last edit or command worked. */
  private hasActed = false;
  private hasFailedEdit = false;
  private hasChanged = false;
  private hasCalled = false;
  private hasRead = false;
  private wasRefused = false;
  /** Code draws a nudge at most twice a turn: before the model's first call, and after it. */
  private wasToldToApply = false;

  /** `request` is the prompt as it was typed. */
  constructor(private readonly request: string) {}

  observe(results: readonly Result[]): void {
    [this.mayNudge, this.hasCalled] = [true, true];
    this.hasRead ||= results.some(({ call, status }) => call.kind === 'read' && status === 'ok');
    const acts = results.filter(({ call }) => ['edit', 'execute', 'mcp', 'agent'].includes(call.kind));
    this.wasRefused ||= acts.some(({ status }) => status === 'denied');
    this.hasFailedEdit ||= acts.some((act) => act.call.kind === 'edit' && hasFailed(act));
    this.hasChanged ||= !acts.every(hasFailed);
    if (acts.length > 0) this.hasActed = !acts.some(hasFailed);
  }

  /** For a reply without calls. Two in a row never both get a nudge. */
  after({ text, cutOff }: Reply, tools: readonly Tool[], isPlanning: boolean): Nudge | undefined {
    // Words within JSON are data, and announce nothing.
    if (!this.mayNudge || tools.length === 0 || cutOff || tryParseJson(text) !== undefined) return undefined;
    // In plan mode, saying what it will do is the answer.
    const isAnnounced = announcesStep(text) && (!isPlanning || /[:：]$/.test(text.trimEnd()));
    const canEdit = !isPlanning && tools.some(({ appearance }) => appearance.kind === 'edit');
    const nudge = isAnnounced ? GO_ON : canEdit ? this.afterCode(text) : undefined;
    this.mayNudge = nudge === undefined;
    return nudge;
  }

  private afterCode(answer: string): Nudge | undefined {
    const { request } = this;
    // After a refusal, showing the code is all that the model can do.
    if (this.wasRefused || this.wasToldToApply) return undefined;
    const isFalseClaim = this.hasFailedEdit && !this.hasChanged && CLAIMS_CHANGE.test(answer);
    if (!isFalseClaim && !SHOWS_CODE.test(answer) && !SHOWS_CALL.test(answer)) return undefined;
    if (!ASKS_FOR_CHANGE.test(request) || !NAMES_FILE.test(request) || ASKS_FOR_WORDS.test(request)) return undefined;
    const forgetsTools = FORGETS_TOOLS.test(answer);
    if (this.hasActed && !forgetsTools) return undefined;
    this.wasToldToApply = this.hasCalled;
    if (forgetsTools) return USE_TOOLS;
    return this.hasRead ? APPLY : READ_AND_APPLY;
  }
}
