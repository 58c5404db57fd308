const PATIENCE_MS = 45_000;

/** Waits on a condition, also where there is no vitest. Gives the milliseconds that it took. */
export async function until(what: string, holds: () => unknown): Promise<number> {
  const start = performance.now();
  while (!(await holds())) {
    if (performance.now() - start > PATIENCE_MS) throw new Error(`Gave up waiting until ${what}.`);
    await Bun.sleep(25);
  }
  return Math.round(performance.now() - start);
}

export function times<Result>(count: number, work: (index: number) => Promise<Result>): Promise<Result[]> {
  return Promise.all(Array.from({ length: count }, (_, index) => work(index)));
}
