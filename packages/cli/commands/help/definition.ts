import type { Command } from "commander";
import type { Invocation } from "../../invocation.ts";
import { command, withRemoteOptions } from "../options.ts";

export function addHelp(program: Command, invocation: Invocation): void {
  withRemoteOptions(command(program, "help [topic...]", "show help for a command or an action")).action(
    async (topic) => (await import("./help.ts")).showHelp(invocation, program, topic),
  );
}
