import { isatty } from "node:tty";
import { banner } from "../../banner.ts";
import type { Invocation } from "../../invocation.ts";
import { STDERR, STDOUT, write } from "../../output.ts";

export async function start(
  invocation: Invocation,
  { web, workers }: { web: boolean; workers: boolean },
): Promise<void> {
  const app = await invocation.load();
  const { url } = await invocation.unlessAborted(app.start({ web, workers }));
  // Without a terminal, a log collector reads standard output and expects only JSON lines.
  await write(isatty(STDOUT) ? STDOUT : STDERR, await banner(app, url));
  await invocation.aborted;
}
