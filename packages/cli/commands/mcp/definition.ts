import type { Command } from "commander";
import type { Invocation } from "../../invocation.ts";
import { actionOnlyOptionError } from "../../usage.ts";
import { command } from "../options.ts";

export function addMcp(program: Command, invocation: Invocation): void {
  command(program, "mcp", "serve the app's MCP actions on standard input and output")
    .option("--as <json>", "run each action with this session data")
    .action(async () => {
      if (invocation.options.input !== undefined) throw actionOnlyOptionError();
      await (await import("./mcp.ts")).mcp(invocation);
    });
}
