import type { Component } from '@earendil-works/pi-tui';
import type { DialogHost } from '../host.ts';

interface Sequence {
  last?: Component;
  readonly typedAhead: string[];
}

const sequences = new WeakMap<DialogHost, Sequence>();

/**
 * For work that shows one dialog after another. Between two of them the last stays on screen and keys wait for the
 * next, so that the editor neither flashes nor gets a key that was meant for a dialog.
 */
export async function inSequence<T>(host: DialogHost, work: () => Promise<T>): Promise<T> {
  const sequence: Sequence = { typedAhead: [] };
  let release = (): void => undefined;
  sequences.set(host, sequence);
  void host.showDialog((done) => {
    release = () => done(undefined);
    return {
      render: (width) => sequence.last?.render(width) ?? [],
      handleInput: (data) => void sequence.typedAhead.push(data),
      invalidate: () => undefined,
    };
  });
  try {
    return await work();
  } finally {
    sequences.delete(host);
    release();
  }
}

/** `host.showDialog`, as a part of the sequence that is running, if any. */
export function showNext<T>(
  host: DialogHost,
  make: (done: (result: T | undefined) => void) => Component,
): Promise<T | undefined> {
  const sequence = sequences.get(host);
  if (sequence === undefined) return host.showDialog(make);
  return host.showDialog<T>((done) => {
    let isDone = false;
    const component = make((result) => {
      isDone = true;
      done(result);
    });
    sequence.last = component;
    while (!isDone && sequence.typedAhead.length > 0) component.handleInput?.(sequence.typedAhead.shift() ?? '');
    return component;
  });
}
