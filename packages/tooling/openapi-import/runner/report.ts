import pluralize from "pluralize";
import type { Note } from "../model/index.ts";
import { PHASES } from "./phases.ts";
import type { ImportResult } from "./run.ts";
import type { Change, Outcome } from "./workspace.ts";

export function phaseLine(number: number, name: string, changes: Change[] | undefined): string {
  const counts = [...Map.groupBy(changes ?? [], ({ outcome }) => outcome)];
  const summary = counts.map(([outcome, each]) => `${each.length} ${outcome}`).join(", ") || "done";
  return `${`[${number}/${PHASES.length}]`.padStart(7)} ${name.padEnd(10)}  ${changes ? summary : "skipped"}`;
}

/** What was done, and all that is left for the owner. */
export function formatReport({ api, changes, notes, pending }: ImportResult, dryRun: boolean): string {
  const paths = (outcome: Outcome): string[] => [
    ...new Set(changes.filter((change) => change.outcome === outcome).map(({ path }) => printable(path))),
  ];
  const tables = new Set(api.resources.flatMap(({ entity }) => entity ?? [])).size;
  const head = `${printable(`${api.title} ${api.version}`)}: ${pluralize("operation", api.operations.length, true)}, ${pluralize("table", tables, true)}.`;
  const last = dryRun
    ? "Nothing was written, as this is a dry run."
    : pending.length > 0
      ? `Phases still to run: ${pending.join(", ")}. Run the command again with --resume.`
      : "Next: run the app's format, check and test scripts, then `nuncio dev`.";
  const sections = [
    head,
    section(dryRun ? "Would create" : "Created", paths("created")),
    section(dryRun ? "Would update" : "Updated", paths("updated")),
    section("Kept as you edited them; delete one to have it written again", paths("kept")),
    section(
      "Kept, but behind the document; commit each, delete it, import again, and restore your edits from the diff",
      changes.filter(({ isOutdated }) => isOutdated).map(({ path }) => printable(path)),
    ),
    section("No longer in the document; delete them when you are ready", paths("stale")),
    section("To do", linesOf(notes, "todo")),
    section("In the document, but not in the app", linesOf(notes, "unexpressed")),
    last,
  ];
  return `${sections.filter(Boolean).join("\n\n")}\n`;
}

/** Each message once, over the places that it is about. */
function linesOf(notes: Note[], kind: Note["kind"]): string[] {
  const byMessage = Map.groupBy(
    notes.filter((note) => note.kind === kind),
    ({ message }) => message,
  );
  return [...byMessage].flatMap(([message, each]) => {
    const places = [...new Set(each.map(({ at }) => printable(at)))];
    if (places.length === 1) return `${places[0]}: ${printable(message)}`;
    return [printable(message), ...places.map((place) => `  ${place}`)];
  });
}

function section(title: string, lines: string[]): string {
  return lines.length > 0 ? `${title}:\n${lines.map((line) => `  ${line}`).join("\n")}` : "";
}

/** A document's text must not move the cursor or forge a line. */
function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]+/gu, " ");
}
