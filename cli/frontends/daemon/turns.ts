/** Runs work that shares a key one piece at a time, first in first out. */
export class Turns {
  private readonly lastByKey = new Map<string, Promise<unknown>>();

  take<Result>(key: string, work: () => Promise<Result>): Promise<Result> {
    const result = (this.lastByKey.get(key) ?? Promise.resolve()).then(work);
    const forget = (): void => void (this.lastByKey.get(key) === settled && this.lastByKey.delete(key));
    const settled: Promise<void> = result.then(forget, forget);
    this.lastByKey.set(key, settled);
    return result;
  }
}
