import { existsSync } from "node:fs";
import { join, relative } from "node:path";
import { type App, loadApp } from "../../../app/index.ts";
import { messageOf, SetupError } from "../../../core/index.ts";
import {
  formatFiles,
  type GenerateRequest,
  type GeneratorKind,
  generators,
  type NewFile,
  planAuth,
  readProject,
  takenPaths,
  writeFiles,
} from "../../../tooling/scaffold/index.ts";
import { TYPES_FILE } from "../../../tooling/typegen/index.ts";
import { appFolderError } from "../../app-folder.ts";
import type { Invocation } from "../../invocation.ts";
import { updateTypes } from "../types/update-types.ts";

type GenerateOptions = GenerateRequest & { force?: boolean; dryRun?: boolean };

export async function generate(
  invocation: Invocation,
  kind: GeneratorKind,
  options: GenerateOptions,
): Promise<void> {
  const { root, output } = invocation;
  const { force = false, dryRun = false } = options;
  const project = await readProject(root, await loadUnlessBroken(invocation, force));
  const plan = await generators[kind](options, project);
  const [code, test] = plan.files;
  const taken = takenPaths(root, plan.files);
  const conflicts = describeConflicts(plan.clashes, taken);
  if (conflicts && !force) {
    throw new SetupError(`${conflicts}\nNothing was written. Choose another, or add --force.`);
  }

  const files = await invocation.unlessAborted(formatFiles(root, plan.files));
  if (dryRun) return printFiles(invocation, files);
  writeFiles(root, files, { force });
  for (const { what, source } of plan.clashes) {
    if (!files.some(({ path }) => path === source))
      console.error(`Warning: ${what} is also used by ${source}. Change one of them.`);
  }
  const written = files.map(({ path }) => `${taken.includes(path) ? "Replaced" : "Created"} ${path}\n`);
  forgetImports(root, files);
  if (plan.migration) written.push(...(await writeMigration(root, plan.migration)));
  if (/^(actions|channels|schema)\//.test(code.path)) written.push(...(await renewTypes(root)));
  await output.text(written.join("") + nextSteps(plan.next, project, test.path));
}

/** It has no `--force`, since what is in the way here is the code that guards the app's accounts. */
export async function generateAuth(invocation: Invocation, { dryRun }: { dryRun?: boolean }): Promise<void> {
  const { root, output } = invocation;
  const project = await readProject(root, await invocation.load());
  const plan = planAuth(root, project);
  const conflicts = describeConflicts(plan.clashes, takenPaths(root, plan.files));
  if (conflicts && !dryRun) {
    throw new SetupError(
      `${conflicts}\nNothing was written. Rename those, or copy what you need from --dry-run.`,
    );
  }

  const files = await invocation.unlessAborted(formatFiles(root, [...plan.files, ...plan.edits]));
  if (dryRun) {
    if (conflicts) console.error(conflicts);
    return printFiles(invocation, files);
  }
  // Only the edits replace a file.
  writeFiles(root, files, { force: true });
  forgetImports(root, files);
  const written = [
    ...plan.files.map(({ path }) => `Created ${path}\n`),
    ...plan.edits.map(({ path }) => `Added to ${path}\n`),
  ];
  try {
    written.push(...(await writeMigration(root, "accounts")), ...(await renewTypes(root)));
  } finally {
    // A second run would be refused, so the steps are shown even if the migration failed.
    await output.text(written.join("") + nextSteps(plan.next, project, "actions"));
  }
}

function describeConflicts(clashes: { what: string; source: string }[], taken: string[]): string {
  return [
    ...clashes.map(({ what, source }) => `${what} is taken by ${source}.`),
    ...taken.map((path) => `${path} exists.`),
  ].join("\n");
}

async function printFiles({ output }: Invocation, files: NewFile[]): Promise<void> {
  await output.text(files.map(({ path, content }) => `// ${path}\n${content}`).join("\n"));
  console.error("\nNothing was written, as this is a dry run.");
}

/** A file that was replaced has been imported as it was before. */
function forgetImports(root: string, files: NewFile[]): void {
  for (const { path } of files) delete require.cache[join(root, path)];
}

async function renewTypes(root: string): Promise<string[]> {
  if (!existsSync(join(root, TYPES_FILE))) return [];
  return (await updateTypes(loadApp({ root, logTo: "stderr" }))) ? [`Updated ${TYPES_FILE}\n`] : [];
}

function nextSteps(steps: string[], { testRunner }: { testRunner: string }, tests: string): string {
  const runner = testRunner === "vitest" ? "bun --bun vitest run " : "bun test ./";
  return `\nNext:\n${[...steps, `Test it: ${runner}${tests}`].map((step) => `  ${step}\n`).join("")}`;
}

async function writeMigration(root: string, name: string): Promise<string[]> {
  try {
    const made = await (await loadApp({ root, logTo: "stderr" })).migrations.generate({ name });
    const migrations = [made, made?.tenant].filter((each) => each !== undefined);
    for (const warning of migrations.flatMap(({ warnings }) => warnings))
      console.error(`Warning: ${warning}`);
    return migrations
      .flatMap(({ up, down }) => [up, down])
      .map((path) => `Created ${relative(root, path)}\n`);
  } catch (cause) {
    const next = `Fix that, then run: nuncio db generate ${name} && nuncio types`;
    throw new SetupError(`The code was written, but not its migration. ${messageOf(cause)}\n${next}`, {
      cause,
    });
  }
}

/** `--force` goes on without the app, so that it can replace the very file that is broken. */
async function loadUnlessBroken(invocation: Invocation, force: boolean): Promise<App | undefined> {
  try {
    return await invocation.load();
  } catch (error) {
    if (!(error instanceof SetupError) || appFolderError(invocation.root)) throw error;
    const problem = `The app does not load, so its names and tables are unknown. ${messageOf(error)}`;
    if (!force) throw new SetupError(`${problem}\nFix that, or add --force.`);
    console.error(`Warning: ${problem}`);
    return undefined;
  }
}
