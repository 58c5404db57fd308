import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { exports } from "../../package.json";
import { type Declaration, Declarations } from "./declarations.ts";

/** The settings have a list of their own, which reads better than their schema's type. */
const LISTED_ELSEWHERE = ["configSchema", "baseSettingsSchema"];
const FRAMES = "transports/web/socket/frames";

/**
 * The frames that a socket takes, each entry point's exports, and the unexported types that those are written in.
 * Throws if an export has no doc comment.
 */
export function listTypes(root: string): [title: string, lines: string[]][] {
  const entries = Object.entries(exports).flatMap(([path, targets]) =>
    typeof targets === "string" ? [] : [{ title: `nuncio${path.slice(1)}`, ...targets }],
  );
  const out = mkdtempSync(join(tmpdir(), "nuncio-surface-"));
  try {
    const sources = entries.map((entry) => join(root, entry.default));
    const declarations = new Declarations(root, [...sources, join(root, `packages/${FRAMES}.ts`)], out);
    const frames = declarations
      .exportsOf(join(out, `${FRAMES}.d.ts`))
      .flatMap(([name, declaration]) =>
        ["Frame", "MessageId"].includes(name) ? render(declaration, name) : [],
      );
    const listed = entries.map(({ title, types }) => ({
      title,
      exported: declarations.exportsOf(join(out, types.replace("./dist/", ""))),
    }));
    const undocumented = listed.flatMap(({ exported }) => exported.filter(([, { hasDoc }]) => !hasDoc));
    if (undocumented.length > 0)
      throw new Error(`Give these exports a doc comment: ${undocumented.map(([name]) => name)}.`);

    const seen = new Set(listed.flatMap(({ exported }) => exported.map(([, declaration]) => declaration)));
    const reach = (from: Declaration): Declaration[] =>
      declarations.usedBy(from).flatMap((used) => {
        if (seen.has(used) || LISTED_ELSEWHERE.includes(used.name)) return [];
        seen.add(used);
        return [used, ...reach(used)];
      });
    const ofEntries = listed.flatMap(({ title, exported }): [string, string[]][] => {
      const reached = exported.flatMap(([, declaration]) => reach(declaration));
      reached.sort((a, b) => a.name.localeCompare(b.name, "en"));
      return [
        [
          title,
          exported.map(([name, declaration]) => render(declaration, name).replace(/^(?=[a-z])/gm, "export ")),
        ],
        [`${title}: the unexported types that those use`, reached.map((used) => render(used, used.name))],
      ];
    });
    return [["Socket frames from the client", frames], ...ofEntries];
  } finally {
    rmSync(out, { recursive: true });
  }
}

/** With no path, so that moving a file changes nothing here. */
function render({ text, name }: Declaration, as: string): string {
  return text
    .replace(name, as)
    .replace(/import\("\.[^"]*"\)\./g, "")
    .trimEnd();
}
