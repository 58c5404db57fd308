import type { Command } from "commander";

/** Makes a subcommand, with the options that all have. */
export function command(parent: Command, usage: string, description: string): Command {
  return withRoot(parent.command(usage).description(description)).helpOption("-h, --help", "show this help");
}

export function withRoot(command: Command): Command {
  return command.option("--root <dir>", "the app's folder (default: the current one)");
}

/** The command must run its work through `invocation.inTenant`. */
export function withTenantOption(command: Command): Command {
  return command.option("--tenant <name>", "run in this tenant");
}

export function withCallOptions(command: Command): Command {
  return withTenantOption(command)
    .option("--as <json>", "run the action with this session data")
    .option("--input <file>", "read the action's params from a JSON file, or from standard input with -")
    .passThroughOptions();
}

export function withLiveOption(command: Command): Command {
  return command.option("--live", "follow a live action: print a line for each result, until stopped");
}

export function withRemoteOptions(command: Command): Command {
  return command
    .option("--url <url>", "use the server at this address, in place of the app's folder")
    .option(
      "--header <header>",
      'send "Name: value" with --url; repeat it for each header',
      (header: string, earlier: string[] = []) => [...earlier, header],
    );
}
