import { randomUUID } from 'node:crypto';
import type { JsonObject } from '../../../base/json.ts';
import type { ToolCall } from '../../../protocol/content.ts';
import { toolUseBlock } from './messages.ts';

/** One reply as `stream_event`s. Every start that it writes gets its stop. */
export class PartialMessage {
  readonly id = randomUUID();
  private index = -1;
  private openKind: string | undefined;

  constructor(
    model: string,
    private readonly write: (event: JsonObject) => void,
  ) {
    write({ type: 'message_start', message: { id: this.id, role: 'assistant', model, content: [] } });
  }

  add(kind: 'text' | 'thinking', text: string): void {
    if (this.openKind !== kind) this.openBlock({ type: kind, [kind]: '' });
    this.write({ type: 'content_block_delta', index: this.index, delta: { type: `${kind}_delta`, [kind]: text } });
  }

  stop(calls: readonly ToolCall[] = []): void {
    for (const call of calls) {
      this.openBlock(toolUseBlock({ ...call, input: {} }));
      this.write({
        type: 'content_block_delta',
        index: this.index,
        delta: { type: 'input_json_delta', partial_json: JSON.stringify(call.input) },
      });
    }
    this.closeBlock();
    this.write({ type: 'message_stop' });
  }

  private openBlock(block: JsonObject): void {
    this.closeBlock();
    this.openKind = String(block.type);
    this.write({ type: 'content_block_start', index: ++this.index, content_block: block });
  }

  private closeBlock(): void {
    if (this.openKind !== undefined) this.write({ type: 'content_block_stop', index: this.index });
  }
}
