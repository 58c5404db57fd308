import { isatty } from "node:tty";
import { LONGEST_TIMER } from "../../core/index.ts";
import { banner } from "../banner.ts";
import type { Invocation } from "../invocation.ts";
import { STDERR, STDOUT, write } from "../output.ts";

export async function start(
  invocation: Invocation,
  { web, workers }: { web: boolean; workers: boolean },
): Promise<void> {
  const app = await invocation.load();
  const { url } = await invocation.unlessCutShort(app.start({ web, workers }));
  // Off a terminal, a collector reads standard output and expects only JSON lines.
  await write(isatty(STDOUT) ? STDOUT : STDERR, await banner(app, url));
  // Signal handlers alone do not keep a process alive.
  setInterval(() => {}, LONGEST_TIMER);
  await invocation.cutShort;
}
