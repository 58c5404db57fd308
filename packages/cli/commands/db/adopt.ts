import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { App } from "../../../app/index.ts";
import { messageOf, SetupError } from "../../../core/index.ts";
import { type Casing, loadMigrationTools } from "../../../stores/db/index.ts";
import type { Invocation } from "../../invocation.ts";
import { reportDrift } from "./db.ts";

interface File {
  path: string;
  content: string;
}

export async function adopt(invocation: Invocation, { dryRun }: { dryRun?: boolean }): Promise<void> {
  const isDrizzleProject =
    existsSync(invocation.root) &&
    readdirSync(invocation.root).some((name) => name.startsWith("drizzle.config."));
  const app = await invocation.loadForMigrations({ mayBeNew: isDrizzleProject });
  // After the app, whose .env the config may read.
  const kit = await (await loadMigrationTools()).readKitProject(app.root);
  const isNew = !(await app.migrations.status()).some(
    ({ source, state }) => source === "app" && state !== "pending",
  );
  const { exports, file } = await withKitSchema(app, isNew ? kit.schemaFiles : []);
  const files = [file, isNew && configWithCasing(app, kit.casing)].filter((each) => !!each);
  const casing = app.settings.db.casing ?? kit.casing;
  const adoption = await app.migrations.adopt({ kit, dryRun, schema: { exports, casing } });
  for (const { path, content } of dryRun ? [] : files) {
    mkdirSync(dirname(join(app.root, path)), { recursive: true });
    writeFileSync(join(app.root, path), content);
  }

  const { adopted, pending, differences, warnings } = adoption;
  for (const warning of warnings) console.error(`Warning: ${warning}`);
  if (differences.length > 0) {
    console.error(["The database and the schema files differ:", ...differences].join("\n  "));
    console.error(
      "`nuncio db generate` writes a migration for what the schema files declare. It leaves what they do not.",
    );
  }
  if (!dryRun && adoption.written.length === 0) await reportDrift(app);
  if (adopted.length === 0) console.error("Nuncio already migrates this database, so it was left as it is.");
  else if (dryRun) console.error("This was a dry run. Nothing was written.");
  if (pending.length > 0) console.error(`\`nuncio db migrate\` will run: ${pending.join(", ")}`);
  await invocation.output.result({
    ...adoption,
    written: [...files.map(({ path }) => path), ...adoption.written],
  });
}

/** The tables stay in their files. One file in schema/ exports those that Nuncio does not see yet. */
async function withKitSchema(
  { root, parts }: App,
  paths: string[],
): Promise<{ exports: Record<string, unknown>; file?: File }> {
  const exports = { ...parts.schema };
  const known = new Set(Object.values(exports));
  const lines: string[] = [];
  for (const path of paths) {
    const module: object = await import(join(root, path)).catch((cause: unknown) => {
      throw new SetupError(`Could not load ${path}: ${messageOf(cause)}`, { cause });
    });
    const unseen = Object.entries(module).filter(([, value]) => !known.has(value));
    for (const [name, value] of unseen) {
      exports[`${path}#${name}`] = value;
      known.add(value);
    }
    // With .js, which TypeScript takes for a .ts file under any of its settings.
    if (unseen.length > 0)
      lines.push(`export * from ${JSON.stringify(`../${path.replace(/\.ts$/, ".js")}`)};\n`);
  }
  if (lines.length === 0) return { exports };
  const path = "schema/drizzle.ts";
  if (!existsSync(join(root, path))) return { exports, file: { path, content: lines.join("") } };
  throw new SetupError(
    `Nuncio reads tables from schema/. Add this to ${path}, and adopt again:\n${lines.join("")}`,
  );
}

function configWithCasing({ root, settings }: App, casing: Casing | undefined): File | undefined {
  if (!casing || settings.db.casing === casing) return undefined;
  const setting = `db: { casing: "${casing}" }`;
  const path = ["nuncio.config.ts", "nuncio.config.js"].find((name) => existsSync(join(root, name)));
  if (!path) {
    const content = `import { defineConfig } from "nuncio";\n\nexport default defineConfig({ defaults: "0.2", ${setting} });\n`;
    return { path: "nuncio.config.ts", content };
  }
  const text = readFileSync(join(root, path), "utf8");
  const content = text.replace(/^export default defineConfig\(\{/m, `$&\n  ${setting},`);
  // Only where no `db` of the file's own can take its place.
  if (content !== text && !/\bdb\b|\.\.\./.test(text)) return { path, content };
  throw new SetupError(
    `drizzle-kit's config has the casing ${casing}. Set \`${setting}\` in ${path}, and adopt again.`,
  );
}
