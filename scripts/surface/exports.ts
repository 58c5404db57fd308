import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { exports } from "../../package.json";
import { type Declaration, Declarations } from "./declarations.ts";

/** The settings have a list of their own, which reads better than their schema's type. */
const LISTED_ELSEWHERE = ["configSchema", "baseSettingsSchema"];
const FRAMES = "transports/web/socket/frames";

export interface EntryPoint {
  /** As it is imported. */
  specifier: string;
  exported: [name: string, declaration: Declaration][];
  /** The unexported types that its exports are written in, unless an earlier entry point has them. */
  reached: Declaration[];
}

export interface PublicTypes {
  /** The frames that a socket takes. */
  frames: Declaration[];
  entryPoints: EntryPoint[];
}

/** Throws if an export has no doc comment. */
export function readTypes(root: string): PublicTypes {
  const entries = Object.entries(exports).flatMap(([path, targets]) =>
    typeof targets === "string" ? [] : [{ specifier: `nuncio${path.slice(1)}`, ...targets }],
  );
  const out = mkdtempSync(join(tmpdir(), "nuncio-surface-"));
  try {
    const sources = entries.map((entry) => join(root, entry.default));
    const declarations = new Declarations(root, [...sources, join(root, `packages/${FRAMES}.ts`)], out);
    const frames = declarations
      .exportsOf(join(out, `${FRAMES}.d.ts`))
      .flatMap(([name, declaration]) => (["Frame", "MessageId"].includes(name) ? [declaration] : []));
    const listed = entries.map(({ specifier, types }) => ({
      specifier,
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
    const entryPoints = listed.map((entry) => ({
      ...entry,
      reached: entry.exported
        .flatMap(([, declaration]) => reach(declaration))
        .sort((a, b) => a.name.localeCompare(b.name, "en")),
    }));
    return { frames, entryPoints };
  } finally {
    rmSync(out, { recursive: true });
  }
}

/** The sections of the snapshot that hold types. */
export function listTypes({ frames, entryPoints }: PublicTypes): [title: string, lines: string[]][] {
  return [
    ["Socket frames from the client", frames.map((frame) => render(frame))],
    ...entryPoints.flatMap(({ specifier, exported, reached }): [string, string[]][] => [
      [specifier, exported.map(([name, each]) => render(each, name).replace(/^(?=[a-z])/gm, "export "))],
      [`${specifier}: the unexported types that those use`, reached.map((each) => render(each))],
    ]),
  ];
}

/** With no path, so that moving a file changes nothing here. */
function render({ text, name }: Declaration, as: string = name): string {
  return text
    .replace(name, as)
    .replace(/import\("\.[^"]*"\)\./g, "")
    .trimEnd();
}
