import type { Command } from "commander";
import type { Invocation } from "../../invocation.ts";

/**
 * `completion` is not a reserved name, so an app's action or plugin command of that name comes first. Then this
 * takes the command out of `program`. Parsing changes a command, so `probe` is a second copy to find the options with.
 */
export async function yieldToApp(
  invocation: Invocation,
  program: Command,
  probe: Command,
  args: string[],
): Promise<void> {
  const { operands, unknown } = probe.parseOptions(args);
  const [first, second] = [...operands, ...unknown];
  if ((first === "help" ? second : first) !== "completion") return;
  const { root, url } = probe.opts();
  Object.assign(invocation.options, { root });
  if (url === undefined && !(await appHasName(invocation))) return;
  // Commander has no way to remove a command.
  Object.assign(program, { commands: program.commands.filter((each) => each.name() !== "completion") });
}

async function appHasName(invocation: Invocation): Promise<boolean> {
  try {
    const { registry, commands } = await invocation.load();
    return [...registry.list(), ...commands].some(({ name }) => name === "completion");
  } catch {
    return false; // A shell asks for the script as it starts, in whichever folder.
  }
}
