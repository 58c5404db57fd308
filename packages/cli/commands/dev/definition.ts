import { type Command, Option } from "commander";
import type { Invocation } from "../../invocation.ts";
import { command } from "../options.ts";

export function addDev(program: Command, invocation: Invocation): void {
  command(program, "dev", "start the app, and restart it when a file changes")
    .addHelpText(
      "after",
      "\nIf a start fails, as on a port that is taken, fix the cause and save any source file.",
    )
    .addOption(new Option("--child").hideHelp())
    .action(async ({ child }) => {
      invocation.isServer = true;
      if (child && process.send) await (await import("./serve.ts")).serve(invocation);
      else await (await import("./dev.ts")).dev(invocation);
    });
}
