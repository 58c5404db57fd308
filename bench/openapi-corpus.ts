// Imports every 3.0 and 3.1 document of @readme/oas-examples into a new app, which must load and type-check.
// Usage: bun bench/openapi-corpus.ts [part of a path] [--keep]
import { join } from "node:path";
import { Apps, EXAMPLES } from "../packages/tooling/openapi-import/apps.fixture.ts";

const LEAST_SHARE = 0.9;

const [wanted = ""] = process.argv.slice(2).filter((word) => word !== "--keep");
const documents = [...new Bun.Glob("3.[01]/**/*.{json,yaml}").scanSync(EXAMPLES)]
  .filter((path) => path.includes(wanted))
  .sort();

const apps = new Apps();
try {
  const verdicts = await apps.judge(documents.map((path) => join(EXAMPLES, path)));
  for (const [index, { outcome, detail }] of verdicts.entries()) {
    if (outcome !== "app")
      console.log(`${outcome}: ${documents[index] ?? "all"}\n  ${detail.replaceAll("\n", "\n  ")}`);
  }
  const count = (kind: string): number => verdicts.filter(({ outcome }) => outcome === kind).length;
  console.log(
    `${count("app")} of ${documents.length} give an app; ${count("refused")} are refused; ${count("broken")} are broken.`,
  );
  if (count("broken") > 0 || !(count("app") / documents.length >= LEAST_SHARE)) process.exitCode = 1;
} finally {
  if (process.argv.includes("--keep")) console.log(`The apps are in ${apps.folder}`);
  else apps.remove();
}
