import { toPartialJson } from "../../../core/index.ts";
import {
  type ActionSummary,
  describeInputs,
  formatColumns,
  type InputDescription,
  routeOf,
  scheduleOf,
} from "../../describe.ts";

export function actionHelp(action: ActionSummary, isRemote = false): string {
  const { name, definition } = action;
  const inputs = describeInputs(action);
  const facts = Object.entries({
    Route: routeOf(action),
    Schedule: scheduleOf(action),
    Output: action.isStream ? "a stream, one line for each chunk" : undefined,
    Live: action.live ? "to follow its result, put --live before its name" : undefined,
    Source: action.source,
  }).flatMap(([label, fact]) => (fact ? [[`${label}:`, fact]] : []));
  return [
    `Usage: nuncio ${isRemote ? "--url URL [options]" : "[options] [enqueue]"} ${name}${inputs.length > 0 ? " [flags]" : ""}\n`,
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
