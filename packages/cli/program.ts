import { Command, CommanderError } from "commander";
import { disableSourceCommands } from "./built.ts";
import { addCommands } from "./commands/index.ts";
import { withCallOptions, withLiveOption, withRemoteOptions, withRoot } from "./commands/options.ts";
import { showVersion } from "./commands/version/definition.ts";
import type { Invocation } from "./invocation.ts";
import { actionOnlyOptionError, liveOnlyError, pathOf, UsageError, usageErrorFrom } from "./usage.ts";

/**
 * Reads a command line, and runs the command that it names.
 *
 * Help, `actions`, `routes`, `db generate` and usage errors never start the app's database.
 */
export async function runProgram(invocation: Invocation, version: string, args: string[]): Promise<void> {
  try {
    const program = buildProgram(invocation, version);
    if (args.includes("completion")) {
      const { yieldToApp } = await import("./commands/completion/yield-to-app.ts");
      await yieldToApp(invocation, program, buildProgram(invocation, version), args);
    }
    await program.parseAsync(args, { from: "user" });
  } catch (thrown) {
    // That is how Commander ends once it has shown help.
    if (!(thrown instanceof CommanderError && thrown.exitCode === 0)) throw thrown;
  }
}

/** Defines the command line, up to an action's name. The action's own flags are read in flags/. */
export function buildProgram(invocation: Invocation, version: string): Command {
  const program = new Command("nuncio")
    .description("Runs the app in the current folder. `nuncio <action>` is short for `nuncio run <action>`.")
    .usage("[options] <action> [flags]\n       nuncio [options] <command>")
    .configureOutput({ writeErr() {} })
    .enablePositionalOptions()
    .helpOption(false);

  addCommands(program, invocation, version);

  // Its help is an ordinary option, since it has to wait for the app to say what plugins add.
  withRemoteOptions(withLiveOption(withCallOptions(withRoot(program))))
    .option("-h, --help", "show this help")
    .option("-v, --version", "print Nuncio's version")
    .argument("[action]")
    .argument("[flags...]")
    .action(async (name: string | undefined, flags: string[], asked: { help?: true; version?: true }) => {
      if (asked.version) return showVersion(invocation, version);
      if (asked.help || name === undefined) {
        const { showHelp } = await import("./commands/help/help.ts");
        return showHelp(invocation, program, name === undefined ? [] : [name]);
      }
      return (await import("./commands/call/call.ts")).runActionOrPluginCommand(
        invocation,
        async () => program,
        name,
        flags,
      );
    });

  program.hook("preSubcommand", (_, subcommand) => {
    if (program.opts()["help"]) subcommand.help();
  });
  program.hook("preAction", (_, chosen) => {
    const { root, as, input, tenant, url, live } = inheritedOptions(chosen);
    const headers = [...new Set([program, chosen])].flatMap((each): string[] => each.opts()["header"] ?? []);
    Object.assign(invocation.options, { root, as, input, tenant, url, headers, live });
    if (url === undefined && headers.length > 0) throw new UsageError("--header applies only with --url.");
    if (url !== undefined && !chosen.options.some((option) => option.long === "--url")) {
      throw new UsageError(`\`${pathOf(chosen)}\` does not work on a running server. Leave out --url.`);
    }
    if (tenant !== undefined && !chosen.options.some((option) => option.long === "--tenant")) {
      throw new UsageError(`\`${pathOf(chosen)}\` does not run in a tenant. Leave out --tenant.`);
    }
    if (live && !chosen.options.some((option) => option.long === "--live"))
      throw liveOnlyError(chosen.name());
    const takesParams = chosen.options.some((option) => option.long === "--as");
    if (!takesParams && (as ?? input) !== undefined) throw actionOnlyOptionError();
  });
  if (invocation.built) disableSourceCommands(program);
  throwUsageErrors(program);
  return program;
}

/** An option may be given at any level, and the last one wins. */
function inheritedOptions(command: Command): Record<string, unknown> {
  return { ...(command.parent && inheritedOptions(command.parent)), ...command.opts() };
}

function throwUsageErrors(command: Command): void {
  command.exitOverride((error) => {
    throw error.exitCode === 0 ? error : usageErrorFrom(error, command);
  });
  command.commands.forEach(throwUsageErrors);
}
