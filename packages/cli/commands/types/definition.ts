import type { Command } from "commander";
import type { Invocation } from "../../invocation.ts";
import { command } from "../options.ts";

export function addTypes(program: Command, invocation: Invocation): void {
  command(program, "types", "write nuncio.gen.ts, which types clients and calls by name")
    .option("--check", "write nothing, and exit 1 if it is stale")
    .action(async ({ check }) => (await import("./types.ts")).types(invocation, check));
}
