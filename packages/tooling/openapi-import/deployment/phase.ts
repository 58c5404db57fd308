import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isMap, isScalar, parseDocument } from "yaml";
import { deploymentFiles, type NewFile } from "../../scaffold/index.ts";
import { securityPhase } from "../auth/phase.ts";
import type { Note, Phase, PhaseResult } from "../model/index.ts";

type Variables = NonNullable<PhaseResult["environment"]>;

const PARTIAL_COPY =
  "It does not copy the whole app. Have it copy models/, services/, security.ts and docs.ts too.";

/** Phase 10: writes the deployment files that are missing, and only adds lines to those that are there. */
export const deploymentPhase: Phase = async (context) => {
  const read = (path: string): string | undefined =>
    existsSync(join(context.root, path)) ? readFileSync(join(context.root, path), "utf8") : undefined;
  const { environment = [], files: security } = await securityPhase(context);
  const dependencies: Record<string, string> = JSON.parse(read("package.json") ?? "{}").dependencies ?? {};
  const notes: Note[] = [];
  const todo = (at: string, message: string): number => notes.push({ kind: "todo", at, message });

  const files = deploymentFiles(dependencies["nuncio"] ?? "").flatMap(
    ({ path, content: fresh }): NewFile[] => {
      const before = read(path);
      const text = before ?? fresh;
      const missing = environment.filter(({ name }) => !new RegExp(`\\b${name}\\b`).test(text));
      let content: string | undefined = text;
      if (path === ".env.example") content = withExamples(text, missing);
      if (path === "compose.yaml" && missing.length > 0) content = withComposeVariables(text, missing);
      if (content === undefined)
        todo(path, `Pass these to the app: ${missing.map(({ name }) => name).join(", ")}.`);
      if (path === "Dockerfile" && !/^COPY (--\S+ )*\.\/? /m.test(text)) todo(path, PARTIAL_COPY);
      return content === undefined || content === before ? [] : [{ path, content }];
    },
  );
  if (!dependencies["jose"] && security.some(({ content }) => content.includes("jwt("))) {
    todo("package.json", "Run `bun add jose`, which checks bearer tokens.");
  }
  return { files, notes };
};

function withExamples(text: string, variables: Variables): string {
  const lines = variables.map(({ name, description }) => `\n# ${description}\n# ${name}=\n`);
  return text + lines.join("");
}

/** Undefined unless the file has `services.app.environment`, as a block with a line for each variable. */
function withComposeVariables(text: string, variables: Variables): string | undefined {
  const environment = parseDocument(text).getIn(["services", "app", "environment"]);
  const first = isMap(environment) && !environment.flow ? environment.items[0]?.key : undefined;
  if (!isScalar(first) || !first.range) return undefined;
  const [start] = first.range;
  const indentation = text.slice(text.lastIndexOf("\n", start) + 1, start);
  const lines = variables.map(({ name }) => `${name}: \${${name}:-}\n${indentation}`);
  return text.slice(0, start) + lines.join("") + text.slice(start);
}
