import type { Command } from "commander";
import type { Invocation } from "../../invocation.ts";
import { command, withTenantOption } from "../options.ts";

export function addConsole(program: Command, invocation: Invocation): void {
  withTenantOption(
    command(program, "console", "open a TypeScript prompt with api, db and the tables"),
  ).action(async () => (await import("./console.ts")).runConsole(invocation));
}
