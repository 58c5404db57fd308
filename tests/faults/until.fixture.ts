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

export function untilListening(server: string, port: number): Promise<number> {
  return until(`${server} listens`, async () => {
    const socket = await Bun.connect({ hostname: "127.0.0.1", port, socket: { data() {} } }).catch(
      () => undefined,
    );
    socket?.end();
    return socket !== undefined;
  });
}

export function times<Result>(count: number, work: (index: number) => Promise<Result>): Promise<Result[]> {
  return Promise.all(Array.from({ length: count }, (_, index) => work(index)));
}
