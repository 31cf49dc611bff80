import { Input } from '@earendil-works/pi-tui';
import { plainText } from '../../../base/text/terminal.ts';
import { PASTE_END, PASTE_START, pastedText } from '../input/keys.ts';

export const LONGEST_INPUT = 16_384;

/** One line of input, which holds no control character. */
export class TextField {
  private readonly input = new Input();

  constructor(
    initial = '',
    private readonly isMasked = false,
  ) {
    this.paste(initial);
  }

  get value(): string {
    return this.input.getValue();
  }

  /** False if the text was refused for its length. */
  handleInput(data: string): boolean {
    const pasted = pastedText(data);
    if (pasted !== undefined) return this.paste(pasted);
    this.input.handleInput(data);
    return true;
  }

  render(width: number, isFocused: boolean): string[] {
    const { value } = this;
    this.input.focused = isFocused;
    // A mask of the same length leaves the cursor where it is.
    if (this.isMasked) this.input.setValue('*'.repeat(value.length));
    const lines = this.input.render(width);
    this.input.setValue(value);
    return lines;
  }

  private paste(text: string): boolean {
    if (this.value.length + text.length > LONGEST_INPUT) return false;
    this.input.handleInput(PASTE_START + plainText(text) + PASTE_END);
    return true;
  }
}
