import type { PluginCommand } from "../app/index.ts";
import { assumedSession, parseJsonObject } from "../core/index.ts";
import type { Invocation } from "./invocation.ts";

/** Runs a command that a plugin adds. */
export async function runPluginCommand(
  invocation: Invocation,
  command: PluginCommand,
  args: string[],
): Promise<void> {
  const { options, output } = invocation;
  const { depth } = (await invocation.load()).settings.limits;
  const as = options.as === undefined ? undefined : parseJsonObject(options.as, "--as", depth);
  const app = await invocation.open("open");
  const stop = new AbortController();
  invocation.onStop = async () => stop.abort();
  const context = {
    write: (text: string) => output.text(text),
    signal: stop.signal,
    as: assumedSession(as)?.data,
  };
  const result = await app.inScope(() => invocation.inTenant(async () => command.run(args, context)));
  if (result !== undefined) await output.result(result);
}
