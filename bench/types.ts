// Times `tsc` on an app and a client that calls each of its actions, beside the same app and client in Hono.
// Usage: bun install --cwd bench && bun bench/types.ts [rounds]
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { cpus, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { loadApp } from "../packages/app/index.ts";
import { typesFileOf } from "../packages/tooling/typegen/index.ts";
import { copyWorkingTree, packCopy } from "../scripts/tarball.ts";
import { honoApp, nuncioApp } from "./types-apps.ts";

const SIZES = [50, 275, 500];
const ROUNDS = Number(process.argv[2] ?? 7);
/** Growth counts as linear if an action of the second step costs at most this many times one of the first. */
const STEEPEST = 1.5;

const installed = join(import.meta.dirname, "../node_modules");
const scratch = mkdtempSync(join(tmpdir(), "nuncio-types-"));

/** Both libraries as a user gets them, with declarations, on one copy of Zod. */
async function install(): Promise<void> {
  const modules = join(scratch, "node_modules");
  mkdirSync(join(modules, "nuncio"), { recursive: true });
  for (const name of readdirSync(installed)) symlinkSync(join(installed, name), join(modules, name));
  for (const name of ["hono", "@hono"]) {
    rmSync(join(modules, name), { force: true });
    cpSync(join(import.meta.dirname, "node_modules", name), join(modules, name), { recursive: true });
  }
  await copyWorkingTree(join(scratch, "copy"));
  const tarball = await packCopy(join(scratch, "copy"));
  await Bun.$`tar -xzf ${tarball} -C ${join(modules, "nuncio")} --strip-components 1`;
}

async function write(name: string, size: number, files: Record<string, string>) {
  const root = join(scratch, `${name}-${size}`);
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    allowImportingTsExtensions: true,
    module: "preserve",
    target: "esnext",
    types: ["bun-types"],
  };
  const all = { ...files, "tsconfig.json": JSON.stringify({ compilerOptions }) };
  for (const [path, text] of Object.entries(all)) await Bun.write(join(root, path), text);
  if (name === "Nuncio") (await typesFileOf(await loadApp({ root }))).write();
  return { name, size, root, seconds: [] as number[] };
}

/** CPU time, which other work on the machine disturbs less than it does the clock. */
function check(cwd: string): number {
  const tsc = Bun.spawnSync([process.execPath, join(installed, ".bin/tsc")], { cwd });
  if (!tsc.success) throw new Error(`${cwd} does not compile:\n${tsc.stdout.toString().slice(0, 2000)}`);
  return Number(tsc.resourceUsage.cpuTime.total) / 1e6;
}

try {
  await install();
  const apps: Awaited<ReturnType<typeof write>>[] = [];
  for (const size of SIZES) {
    apps.push(await write("Nuncio", size, nuncioApp(size)), await write("Hono", size, honoApp(size)));
  }
  for (let round = 0; round < ROUNDS; round++) {
    for (const app of round % 2 ? apps.toReversed() : apps) app.seconds.push(check(app.root));
  }
  const medians = (name: string): number[] =>
    apps
      .filter((app) => app.name === name)
      .map(({ seconds }) => seconds.toSorted((a, b) => a - b)[Math.floor(ROUNDS / 2)] ?? Number.NaN);

  console.log(
    `${cpus().length} × ${cpus()[0]?.model}, load ${loadavg()[0]}. CPU seconds, median of ${ROUNDS}:`,
  );
  const [ours, theirs] = [medians("Nuncio"), medians("Hono")];
  console.table(
    SIZES.map((size, at) => ({ size, Nuncio: ours[at]?.toFixed(2), Hono: theirs[at]?.toFixed(2) })),
  );
  const [small = 0, middle = 0, large = 0] = ours;
  const ratio = large / (theirs.at(-1) ?? 0);
  const growth = (large - middle) / (middle - small);
  console.log(
    `At 500, ${ratio.toFixed(2)} of Hono's time. The second step costs ${growth.toFixed(2)} of the first.`,
  );
  process.exitCode = ratio <= 1 && growth <= STEEPEST ? 0 : 1;
} finally {
  rmSync(scratch, { recursive: true });
}
