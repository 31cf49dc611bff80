const pending = new Set<() => void>();

function runPending(): void {
  for (const cleanUp of pending) cleanUp();
}

/**
 * Runs `cleanUp` if the process exits before the returned function is called. All share one listener, since Node warns
 * of an eleventh.
 */
export function atExit(cleanUp: () => void): () => void {
  process.off('exit', runPending).on('exit', runPending);
  pending.add(cleanUp);
  return () => void pending.delete(cleanUp);
}
