import type { Schema } from "./tree.ts";

/**
 * A schema reduced to what reading text, redaction and help need to know.
 * A recursive schema produces a graph with cycles between its `Kind`s.
 */
export interface Shape {
  schema: Schema;
  kind: Kind;
  secret: boolean;
  optional: boolean;
  nullable: boolean;
  /** A pipe turns the text into a number, boolean or date, so empty text means no value. */
  converted?: boolean;
  /** It has a `catch`, which replaces any value that cannot be read. */
  hasCatch?: boolean;
  description?: string | undefined;
  /** Absent where it would show a secret. */
  readonly defaultValue?: unknown;
}

export type Kind =
  | { is: "string" | "number" | "boolean" | "bigint" | "date" | "file" | "any" }
  | { is: "choice"; values: readonly unknown[] }
  | { is: "model"; key: string; id: Shape }
  | ListKind
  | ObjectKind
  | { is: "union"; options: Shape[] };

export interface ListKind {
  is: "list";
  /** A tuple's items. */
  items: Shape[];
  rest: Shape | undefined;
}

export interface ObjectKind {
  is: "object";
  fields: Map<string, Shape>;
  /** The values under other keys. */
  rest: Shape | undefined;
  /** A record declares every key; a loose object only lets them through. */
  isRecord: boolean;
}

/** The members of a union, with those of the unions inside it. Any other shape is returned as it is. */
export function alternatives(shapes: Shape[]): Shape[] {
  const all = new Set(shapes);
  for (const { kind } of all) if (kind.is === "union") for (const option of kind.options) all.add(option);
  return [...all].filter((shape) => shape.secret || shape.kind.is !== "union");
}

/** Whether it takes every JSON value, as `z.json()` and the schema of a JSON column do. */
export function takesAnyJson({ kind }: Pick<Shape, "kind">): boolean {
  if (kind.is !== "union") return false;
  const kinds = alternatives(kind.options).map((option) => option.kind);
  return (
    ["string", "number", "boolean", "list"].every((is) => kinds.some((each) => each.is === is)) &&
    kinds.some((each) => each.is === "object" && each.isRecord)
  );
}

type ShapeSummary = Pick<Shape, "kind" | "secret">;

/** Whether any shape reachable from this one passes. */
export function someShape(root: ShapeSummary, test: (shape: ShapeSummary) => boolean): boolean {
  const seen = new Set([root]);
  for (const shape of seen) {
    if (test(shape)) return true;
    for (const member of members(shape.kind)) if (member) seen.add(member);
  }
  return false;
}

function members(kind: Kind): (Shape | undefined)[] {
  if (kind.is === "list") return [...kind.items, kind.rest];
  if (kind.is === "object") return [...kind.fields.values(), kind.rest];
  return kind.is === "union" ? kind.options : [];
}

/**
 * Builds one function per kind, once. While it is being built a placeholder forwards to it, so a recursive
 * kind can refer to its own function.
 */
export function memoizeByKind<Args extends unknown[], Result>(
  build: (kind: Kind) => (...args: Args) => Result,
): (kind: Kind) => (...args: Args) => Result {
  const built = new WeakMap<Kind, (...args: Args) => Result>();
  return (kind) => {
    const known = built.get(kind);
    if (known) return known;
    built.set(kind, (...args) => finished(...args));
    const finished = build(kind);
    built.set(kind, finished);
    return finished;
  };
}
