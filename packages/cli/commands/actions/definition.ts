import type { Command } from "commander";
import type { Invocation } from "../../invocation.ts";
import { command, withRemoteOptions } from "../options.ts";

export function addActions(program: Command, invocation: Invocation): void {
  withRemoteOptions(command(program, "actions", "list the app's actions"))
    .option("--json", "as JSON, with their inputs")
    .action(async ({ json }) => (await import("./actions.ts")).listActions(invocation, json));
}
