import { existsSync } from "node:fs";
import { join, relative } from "node:path";
import { type App, loadApp } from "../../../app/index.ts";
import { messageOf, SetupError } from "../../../core/index.ts";
import {
  formatFiles,
  type GenerateRequest,
  type GeneratorKind,
  generators,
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
  const conflicts = [
    ...plan.clashes.map(({ what, source }) => `${what} is taken by ${source}.`),
    ...taken.map((path) => `${path} exists.`),
  ];
  if (conflicts.length > 0 && !force) {
    throw new SetupError(`${conflicts.join("\n")}\nNothing was written. Choose another, or add --force.`);
  }

  const files = await invocation.unlessAborted(formatFiles(root, plan.files));
  if (dryRun) {
    await output.text(files.map(({ path, content }) => `// ${path}\n${content}`).join("\n"));
    return console.error("\nNothing was written, as this is a dry run.");
  }
  writeFiles(root, files, { force });
  for (const { what, source } of plan.clashes) {
    if (!files.some(({ path }) => path === source))
      console.error(`Warning: ${what} is also used by ${source}. Change one of them.`);
  }
  const runner = project.testRunner === "vitest" ? "bun --bun vitest run " : "bun test ./";
  const written = files.map(({ path }) => `${taken.includes(path) ? "Replaced" : "Created"} ${path}\n`);
  // A file that was replaced has been imported as it was before.
  for (const { path } of files) delete require.cache[join(root, path)];
  if (plan.migration) written.push(...(await writeMigration(root, plan.migration)));
  if (/^(actions|channels|schema)\//.test(code.path) && existsSync(join(root, TYPES_FILE))) {
    if (await updateTypes(loadApp({ root, logTo: "stderr" }))) written.push(`Updated ${TYPES_FILE}\n`);
  }
  const steps = [...plan.next, `Test it: ${runner}${test.path}`].map((step) => `  ${step}\n`);
  await output.text(`${written.join("")}\nNext:\n${steps.join("")}`);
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
