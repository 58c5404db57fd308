import { Argument, type Command } from "commander";
import type { Invocation } from "../../invocation.ts";
import { command } from "../options.ts";

export function addCompletion(program: Command, invocation: Invocation): void {
  command(program, "completion", "print the script that completes commands, actions and flags")
    .addArgument(new Argument("<shell>").choices(["bash", "zsh"]))
    .action(async (shell: "bash" | "zsh") =>
      invocation.output.text((await import("./scripts.ts")).SCRIPTS[shell]),
    );
}
