import { availableParallelism } from "node:os";
import { isatty } from "node:tty";
import { SetupError } from "../../../core/index.ts";
import { banner } from "../../banner.ts";
import type { Invocation } from "../../invocation.ts";
import { STDERR, STDOUT, write } from "../../output.ts";
import type { Roles } from "./processes/messages.ts";

export async function start(
  invocation: Invocation,
  roles: Roles,
  processes: number | "auto" | undefined,
): Promise<void> {
  if (processes && process.platform === "linux") {
    return startGroup(invocation, roles, processes === "auto" ? availableParallelism() : processes);
  }
  if (typeof processes === "number" && processes > 1) {
    throw new SetupError(
      "Only Linux spreads a port's connections over several processes. " +
        "Leave out --processes, or use --processes auto, which runs one process here.",
    );
  }
  const app = await invocation.load();
  const { url } = await invocation.unlessAborted(app.start(roles));
  await printBanner(await banner(app, url));
  await invocation.aborted;
}

async function startGroup(invocation: Invocation, roles: Roles, count: number): Promise<void> {
  const { Supervisor } = await invocation.unlessAborted(import("./processes/supervisor.ts"));
  const supervisor = new Supervisor(invocation.root, roles, count);
  invocation.onStop = async () => {
    if (!(await supervisor.stop())) invocation.exitCode = 1;
  };
  await printBanner(await invocation.unlessAborted(supervisor.start()));
  await invocation.unlessAborted(supervisor.failed);
}

/** The banner is not a log line, so it is printed at every log level. */
async function printBanner(text: string): Promise<void> {
  // Without a terminal, a log collector reads standard output and expects only JSON lines.
  await write(isatty(STDOUT) ? STDOUT : STDERR, text);
}
