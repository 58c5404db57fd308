import type { PluginCommand } from "../../app/index.ts";
import { assumedSession, parseJsonObject, SetupError } from "../../core/index.ts";
import type { Invocation } from "../invocation.ts";

export async function runCommand(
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

/** The plugin does the serving, so that an app without it neither loads nor bundles any of it. */
export async function mcp(invocation: Invocation): Promise<void> {
  const command = (await invocation.load()).commands.find(({ name }) => name === "mcp");
  if (!command) {
    throw new SetupError(
      'This app does not serve MCP. In nuncio.config.ts, import { mcp } from "nuncio/mcp" and add mcp() to plugins.',
    );
  }
  // Only now: a server that is loaded as one logs to standard output.
  invocation.isServer = true;
  await runCommand(invocation, command, []);
}
