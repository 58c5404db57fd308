import type { Command } from "commander";
import type { Invocation } from "../../invocation.ts";
import { command } from "../options.ts";

export function addRoutes(program: Command, invocation: Invocation): void {
  command(program, "routes", "list each action's route, transports and guards")
    .option("--json", "as JSON")
    .action(async ({ json }) => (await import("./routes.ts")).listRoutes(invocation, json));
}
