import { type Command, Option } from "commander";
import type { Invocation } from "../../invocation.ts";
import { command } from "../options.ts";

export function addStart(program: Command, invocation: Invocation): void {
  command(program, "start", "serve the app and work its jobs")
    .addOption(new Option("--no-workers", "serve only").conflicts("web"))
    .option("--no-web", "work jobs only")
    .action(async (parts) => {
      invocation.isServer = true;
      await (await import("./start.ts")).start(invocation, parts);
    });
}
