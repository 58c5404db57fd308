import type { Command } from "commander";
import type { Invocation } from "../../invocation.ts";
import { command } from "../options.ts";

const HELP = `
A live action is marked (live). The config's middleware is listed for actions that are on the network.
A guard with no export or class name is (unnamed).`;

export function addRoutes(program: Command, invocation: Invocation): void {
  command(program, "routes", "list each action's route, transports and guards")
    .addHelpText("after", HELP)
    .option("--json", "as JSON")
    .action(async ({ json }) => (await import("./routes.ts")).listRoutes(invocation, json));
}
