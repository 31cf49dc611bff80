import { setTimeout as sleep } from 'node:timers/promises';
import type { Component } from '@earendil-works/pi-tui';
import type { ApprovalRequest, Session } from '../../../protocol/session.ts';
import type { DialogHost } from '../host.ts';
import { isAnyEnter, pastedText, typedText } from '../input/keys.ts';
import type { Screen } from '../screen.ts';
import { askAbout, positionOf } from './questions.ts';

/** How long the keyboard must rest before a question takes it. Someone with a draft may only be thinking. */
const PAUSE_MS = 400;
const DRAFT_PAUSE_MS = 1500;
const POLL_MS = 40;

export interface Draft {
  text(): string;
  setText(text: string): void;
  putBack(prompts: readonly string[]): void;
}

/** Text goes on to the draft, and an Enter straight after it was meant for the draft too. */
function guarded(dialog: Component, draft: Draft): Component {
  let typedAt = -Infinity;
  return {
    render: (width) => dialog.render(width),
    invalidate: () => dialog.invalidate(),
    handleInput(data: string): void {
      const text = pastedText(data) ?? typedText(data);
      if (text !== undefined) {
        typedAt = performance.now();
        draft.setText(draft.text() + text);
      } else if (!isAnyEnter(data) || performance.now() - typedAt > DRAFT_PAUSE_MS) {
        typedAt = -Infinity;
        dialog.handleInput?.(data);
      }
    },
  };
}

/** Puts a session's requests to the user, one at a time, and never to keys that were typed for something else. */
export class Approvals {
  private waiting: ApprovalRequest[] = [];
  private answered = 0;
  private isAsking = false;
  private closeDialog: (() => void) | undefined;

  constructor(
    private readonly screen: Screen,
    private readonly session: Session,
    private readonly draft: Draft,
    private readonly preview: (request: ApprovalRequest | undefined) => void,
  ) {}

  add(request: ApprovalRequest): void {
    this.waiting.push(request);
    if (!this.isAsking) void this.askAll();
  }

  remove(requestId: string): void {
    if (this.waiting[0]?.requestId === requestId) this.closeDialog?.();
    this.waiting = this.waiting.filter((request) => request.requestId !== requestId);
  }

  private async askAll(): Promise<void> {
    [this.isAsking, this.answered] = [true, 0];
    while (this.waiting.length > 0) {
      await sleep(POLL_MS);
      const [request] = this.waiting;
      const pause = this.draft.text() === '' ? PAUSE_MS : DRAFT_PAUSE_MS;
      if (request && !this.screen.hasDialog && this.screen.restedMs >= pause) await this.ask(request);
    }
    this.isAsking = false;
  }

  private async ask(request: ApprovalRequest): Promise<void> {
    this.preview(request);
    const position = positionOf(this.answered + 1, this.answered + this.waiting.length);
    const hosts = { list: this.host((dialog) => guarded(dialog, this.draft)), text: this.host((dialog) => dialog) };
    const answer = await askAbout(hosts, request, position, this.session.state().root);
    this.preview(undefined);
    if (!this.waiting.includes(request)) return;
    this.answered++;
    await this.session.send(answer ? { type: 'answer', requestId: request.requestId, answer } : { type: 'interrupt' });
  }

  private host(wrap: (dialog: Component) => Component): DialogHost {
    const { screen } = this;
    return {
      tui: screen.tui,
      print: (markdown) => screen.print(markdown),
      showDialog: (make) =>
        screen.showDialog((done) => {
          this.closeDialog = () => done(undefined);
          return wrap(make(done));
        }),
    };
  }
}
