// The speed benchmark. docs/internals/speed.md has the method; `--help` has the options.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { describeMachine } from "./machine.ts";
import { measure } from "./measure.ts";
import { readOptions, usage } from "./options.ts";
import { LOAD_CORE, SERVER_CORE } from "./pinned.ts";
import { profile } from "./profile.ts";
import { conditions, publish, type Recorded, saveRun } from "./publish.ts";
import { Stage } from "./stage.ts";
import { figureTable, ratioTable } from "./table.ts";

function refuse(message: string): never {
  console.error(message);
  process.exit(2);
}

const missing = ["wrk", "taskset"].filter((program) => !Bun.which(program));
if (missing.length > 0) refuse(`The benchmark needs these on the PATH: ${missing.join(", ")}.`);
if (SERVER_CORE === LOAD_CORE) refuse("The benchmark needs two cores: one for the server, one for the load.");
if (!existsSync(join(import.meta.dirname, "../node_modules/elysia"))) {
  refuse("The peers are not installed. Run `bun install --cwd bench`.");
}

// Only now, since a row may import a peer.
const { rows } = await import("./rows/index.ts");
const options = await Promise.try(readOptions, rows).catch((error: Error) =>
  refuse(`${error.message}\n\n${usage(rows)}`),
);
if (options.help) {
  console.log(usage(rows));
  process.exit(0);
}

const { plan } = options;
const machine = describeMachine();
const results: Recorded[] = [];
for (const row of options.chosen) {
  const began = performance.now();
  await using stage = new Stage();
  const interrupted = (): void => void stage[Symbol.asyncDispose]().finally(() => process.exit(130));
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, interrupted);
  try {
    const other = options.against ? stage.child({ checkout: options.against }) : undefined;
    if (options.profile) await profile(row, stage, plan);
    else results.push({ ...(await measure(row, stage, plan, other)), plan, machine });
    console.error(`${row.id}: measured in ${Math.round((performance.now() - began) / 1000)} s`);
  } catch (error) {
    // The other rows are still worth their minutes.
    console.error(`${row.id}: FAILED`, error);
    process.exitCode = 1;
  }
  for (const signal of ["SIGINT", "SIGTERM"]) process.off(signal, interrupted);
}

if (results.length > 0) {
  console.log(`\n${figureTable(results)}\n\n${ratioTable(results)}\n\n${conditions(results)}`);
  console.error(`\nThe samples and the chart are in ${saveRun(results)}`);
  if (options.publish)
    publish(
      results,
      rows.map(({ id }) => id),
    );
}
