import { outsideScope } from "../pipeline/scope.ts";

/**
 * Runs a task in the background: now, and again `intervalMs` after each run has ended.
 * `onFirstError` gets only the first of consecutive failures. The returned function stops the task, and waits for it.
 */
export function runPeriodically(
  intervalMs: number,
  task: () => Promise<void>,
  onFirstError: (error: unknown) => void,
): () => Promise<void> {
  let timer: Timer | undefined;
  let isStopped = false;
  let isFailing = false;
  const runOnce = async (): Promise<void> => {
    try {
      await task();
      isFailing = false;
    } catch (error) {
      if (!isFailing) onFirstError(error);
      isFailing = true;
    }
    if (isStopped) return;
    timer = setTimeout(() => {
      current = runOnce();
    }, intervalMs);
  };
  let current = outsideScope(runOnce);
  return () => {
    isStopped = true;
    clearTimeout(timer);
    return current;
  };
}

/** Settles as the work does, or returns `undefined` once the time is up. The work continues. */
export async function withTimeout<Value>(
  milliseconds: number,
  work: Promise<Value>,
): Promise<Value | undefined> {
  const late = Promise.withResolvers<undefined>();
  const timer = setTimeout(late.resolve, milliseconds);
  try {
    return await Promise.race([work, late.promise]);
  } finally {
    clearTimeout(timer);
  }
}
