import type { Command } from "commander";
import { messageOf, type PreparedAction, toPartialJson } from "../../../core/index.ts";
import { appFolderError } from "../../app-folder.ts";
import { describeInputs, formatColumns, type InputDescription, routeOf, scheduleOf } from "../../describe.ts";
import type { Invocation } from "../../invocation.ts";
import { unknownNameError } from "../../usage.ts";

export async function showHelp(invocation: Invocation, program: Command, topic: string[]): Promise<void> {
  const { output } = invocation;
  const [name, subname] = topic;
  if (name === undefined) return output.text(await overview(invocation, program));
  const own = program.commands.find((command) => command.name() === name);
  if (own)
    return output.text((own.commands.find((each) => each.name() === subname) ?? own).helpInformation());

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
    const { commands } = appFolderError(invocation.root, invocation.built)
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

export function actionHelp(action: PreparedAction): string {
  const { name, definition } = action;
  const inputs = describeInputs(action);
  const facts = Object.entries({
    Route: routeOf(action),
    Schedule: scheduleOf(action),
    Output: action.isStream ? "a stream, one line for each chunk" : undefined,
    Source: action.source,
  }).flatMap(([label, fact]) => (fact ? [[`${label}:`, fact]] : []));
  return [
    `Usage: nuncio [options] [enqueue] ${name}${inputs.length > 0 ? " [flags]" : ""}\n`,
    definition.description && `${definition.description}\n`,
    formatColumns(facts),
    inputs.length > 0 && `Flags:\n${formatColumns(inputs.map(flagRow), "  ")}`,
  ]
    .filter(Boolean)
    .join("\n");
}

function flagRow(input: InputDescription): string[] {
  const { flag, type } = input;
  const notes = [
    input.required && "required",
    input.default !== undefined && `default: ${toPartialJson(input.default)}`,
    type.endsWith("[]") && "repeat it for each item",
    type === "object" && `JSON, or ${flag}[key] value`,
    type === "file" && "a path",
    input.secret && type !== "file" && "secret: give - to read it from standard input",
  ].filter(Boolean);
  return [
    type === "boolean" ? `${flag}, --no-${flag.slice(2)}` : `${flag} <${type}>`,
    [input.description, notes.length > 0 && `(${notes.join("; ")})`].filter(Boolean).join(" "),
  ];
}
