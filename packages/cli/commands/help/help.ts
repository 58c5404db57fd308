import type { Command } from "commander";
import { messageOf } from "../../../core/index.ts";
import { appFolderError } from "../../app-folder.ts";
import { formatColumns } from "../../describe.ts";
import type { Invocation } from "../../invocation.ts";
import { unknownNameError } from "../../usage.ts";
import { actionHelp } from "./action-help.ts";

export async function showHelp(invocation: Invocation, program: Command, topic: string[]): Promise<void> {
  const { output } = invocation;
  const [name, subname] = topic;
  if (name === undefined) return output.text(await overview(invocation, program));
  const own = program.commands.find((command) => command.name() === name);
  if (own)
    return output.text((own.commands.find((each) => each.name() === subname) ?? own).helpInformation());

  if (invocation.options.url !== undefined) {
    return (await import("../../remote/remote.ts")).runRemotely(invocation, name, ["-h"]);
  }
  const app = await invocation.load();
  const action = app.registry.get(name);
  if (action) return output.text(actionHelp(action));
  const added = app.commands.find((command) => command.name === name);
  if (!added) throw unknownNameError(name, app, program);
  return output.text(added.help ?? `Usage: nuncio ${name} [arguments]\n\n${added.description}\n`);
}

async function overview(invocation: Invocation, program: Command): Promise<string> {
  const sections = [program.helpInformation()];
  try {
    const { commands } =
      invocation.options.url !== undefined || appFolderError(invocation.root, invocation.built)
        ? { commands: [] }
        : await invocation.load();
    const rows = commands
      .filter(({ name }) => !program.commands.some((own) => own.name() === name))
      .map(({ name, description }) => [name, description]);
    if (rows.length > 0) sections.push(`Commands from plugins:\n${formatColumns(rows, "  ")}`);
  } catch (error) {
    console.error(`The app did not load, so its plugins' commands are not listed. ${messageOf(error)}\n`);
  }
  sections.push("`nuncio actions` lists the app's actions, and `nuncio <action> --help` the flags of one.\n");
  return sections.join("\n");
}
