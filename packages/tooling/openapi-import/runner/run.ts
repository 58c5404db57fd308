import { loadApp } from "../../../app/index.ts";
import { messageOf, SetupError } from "../../../core/index.ts";
import { parseOpenApi } from "../intake/parse-openapi.ts";
import type { Api, Note, PhaseContext } from "../model/index.ts";
import { describeExistingApp, userIdOf } from "./existing-app.ts";
import { PHASES } from "./phases.ts";
import { applySettings } from "./settings.ts";
import { digestOf, readState, STATE_FILE, type State } from "./state.ts";
import { type Change, Workspace } from "./workspace.ts";

export interface ImportRequest {
  root: string;
  document: string;
  resume?: boolean | undefined;
  /** The first and the last phase to run, from 1. */
  from?: number | undefined;
  to?: number | undefined;
  dryRun?: boolean | undefined;
  /** Called as each phase ends. `changes` is undefined for one that was skipped. */
  onPhase?: (number: number, name: string, changes: Change[] | undefined) => void;
  /** Checked between phases. */
  signal?: AbortSignal;
}

export interface ImportResult {
  api: Api;
  changes: Change[];
  notes: Note[];
  /** The numbers of the phases that have yet to run on this document. */
  pending: number[];
}

/**
 * The same document, options and app produce the same files. A broken document is refused before anything is written.
 * Names and descriptions reach the code only as string literals, or as identifiers made from their letters and digits.
 * Tables and actions keep their names, and two tables of an earlier import are never joined.
 */
export async function runImport(request: ImportRequest): Promise<ImportResult> {
  const { root, from = 1, to = PHASES.length, dryRun = false } = request;
  const earlier = readState(root);
  const generated = Object.keys(earlier?.files ?? {});
  // Without them it loads even when the last run stopped half-way.
  const app = await loadApp({ root, without: generated, logTo: "stderr" });
  const options = app.settings.openapi.import;
  const { api, notes, content } = parseOpenApi(request.document, describeExistingApp(app, generated));
  const digest = digestOf(content + JSON.stringify(options));
  if (request.resume) checkResumable(earlier, digest);

  const steps = PHASES.map((step, index) => ({
    ...step,
    number: index + 1,
    key: `${index + 1} ${step.name}`,
  }));
  const recorded = earlier?.digest === digest ? earlier.phases : {};
  const phases = Object.fromEntries(steps.map(({ key }) => [key, recorded[key] ?? "pending"] as const));
  const { files = {}, settings = {} } = earlier ?? {};
  const workspace = new Workspace(root, { format: 1, digest, phases, files, settings }, dryRun);
  const context: PhaseContext = {
    api,
    options,
    root,
    unwritten: workspace.unwritten,
    userId: userIdOf(app),
    migrations: app.migrations.project(),
  };
  const changes: Change[] = [];

  for (const step of steps) {
    request.signal?.throwIfAborted();
    const { number, name, key } = step;
    const isDone = phases[key] === "done";
    if (number > 1 && (number < from || number > to || (request.resume && isDone))) {
      // The report is of the whole import, so it still needs their notes.
      if (isDone && !step.adds) notes.push(...(await step.run(context)).notes);
      request.onPhase?.(number, name, undefined);
      continue;
    }
    try {
      const result = await step.run(context);
      const made = await (step.adds ? workspace.add(result.files) : workspace.generate(number, result.files));
      const config = await applySettings(workspace, number, result, made);
      phases[key] = "done";
      changes.push(...made, ...config.changes);
      notes.push(...result.notes, ...config.notes);
      request.onPhase?.(number, name, [...made, ...config.changes]);
    } catch (cause) {
      phases[key] = "failed";
      const next = dryRun
        ? ""
        : "\nEarlier phases have written their files. Fix that, then run the command again with --resume.";
      throw new SetupError(`Phase ${number}, ${name}, failed. ${messageOf(cause)}${next}`, { cause });
    } finally {
      workspace.save();
    }
  }
  const pending = steps.filter(({ key }) => phases[key] !== "done").map(({ number }) => number);
  return { api, changes, notes, pending };
}

function checkResumable(earlier: State | undefined, digest: string): void {
  if (earlier?.digest === digest) return;
  const why = earlier
    ? "The document or the options have changed since the last run"
    : `There is no ${STATE_FILE}`;
  throw new SetupError(`${why}, so there is nothing to resume. Run the command without --resume.`);
}
