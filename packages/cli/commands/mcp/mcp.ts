import { SetupError } from "../../../core/index.ts";
import type { Invocation } from "../../invocation.ts";
import { runPluginCommand } from "../../plugin-command.ts";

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
  await runPluginCommand(invocation, command, []);
}
