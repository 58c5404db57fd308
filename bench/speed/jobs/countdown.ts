let left = 0;
let finish = (): void => {};

/** Settles once `jobRan` has been called this many times. */
export function jobsToRun(count: number): Promise<void> {
  left = count;
  return new Promise((resolve) => (finish = resolve));
}

export const jobsLeft = (): number => Math.max(0, left);

export function jobRan(): void {
  if (--left === 0) finish();
}
