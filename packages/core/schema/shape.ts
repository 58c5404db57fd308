import { z } from "zod";
import { holdsSecret, isMarkedSecret } from "./secret.ts";
import { definition, lazyTarget, type Schema, wireForms } from "./tree.ts";

/**
 * A schema reduced to what reading text, redaction and help need to know.
 * A recursive schema gives a graph with cycles between its `Kind`s.
 */
export interface Shape {
  schema: Schema;
  kind: Kind;
  secret: boolean;
  optional: boolean;
  nullable: boolean;
  description?: string | undefined;
  defaultValue?: unknown;
}

export type Kind =
  | { is: "string" | "number" | "boolean" | "bigint" | "date" | "file" | "any" }
  | { is: "choice"; values: readonly unknown[] }
  | { is: "model"; id: Shape }
  | ListKind
  | ObjectKind
  | { is: "union"; options: Shape[] };

export interface ListKind {
  is: "list";
  /** A tuple's places. */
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

/** Which end of a pipe to describe: what goes into the schema, or what comes out. */
type Side = "in" | "out";

export function shapeOf(root: Schema, side: Side): Shape {
  const kinds = new Map<Schema, Kind>();

  function describe(outer: Schema): Shape {
    const shape: Shape = {
      schema: outer,
      kind: { is: "any" },
      secret: false,
      optional: false,
      nullable: false,
    };
    let required = false;
    for (let schema = outer; ; ) {
      const def = definition(schema);
      const form = side === "in" ? wireForms.get(schema) : undefined;
      shape.secret ||= isMarkedSecret(schema);
      shape.description ??= z.globalRegistry.get(schema)?.description;
      if (form?.model) return { ...shape, kind: { is: "model", id: describe(form.as) } };
      if (form) schema = form.as;
      else if (def.type === "lazy") schema = lazyTarget(schema);
      else if (def.type === "pipe") {
        // A callback stands between the two ends, so there is no telling which part became the secret.
        const [near, far] = side === "in" ? [def.in, def.out] : [def.out, def.in];
        shape.secret ||= holdsSecret(far);
        schema = near;
      } else if ("innerType" in def) {
        required ||= def.type === "nonoptional";
        shape.nullable ||= def.type === "nullable";
        shape.optional ||= !required && ["optional", "default", "prefault", "catch"].includes(def.type);
        if ("defaultValue" in def) shape.defaultValue ??= def.defaultValue;
        schema = def.innerType;
      } else return { ...shape, kind: kinds.get(schema) ?? kindOf(schema) };
    }
  }

  /** Records a container before its members are described, so that they can lead back to it. */
  function remember<K extends Kind>(schema: Schema, kind: K, fill: (kind: K) => void): K {
    kinds.set(schema, kind);
    fill(kind);
    return kind;
  }

  function list(schema: Schema, items: readonly Schema[], rest: Schema | null): Kind {
    return remember<ListKind>(schema, { is: "list", items: [], rest: undefined }, (kind) => {
      kind.items = items.map(describe);
      kind.rest = rest ? describe(rest) : undefined;
    });
  }

  function object(
    schema: Schema,
    fields: z.core.$ZodShape,
    rest: Schema | undefined,
    isRecord: boolean,
  ): Kind {
    return remember<ObjectKind>(
      schema,
      { is: "object", fields: new Map(), rest: undefined, isRecord },
      (kind) => {
        for (const [key, field] of Object.entries(fields)) kind.fields.set(key, describe(field));
        kind.rest = rest && describe(rest);
      },
    );
  }

  function union(schema: Schema, options: readonly Schema[]): Kind {
    const members: Shape[] = [];
    return remember(schema, { is: "union", options: members }, () => members.push(...options.map(describe)));
  }

  function intersection(schema: Schema, left: Schema, right: Schema): Kind {
    const sides = [describe(left), describe(right)];
    const [a, b] = sides.map((shape) => (shape.secret ? undefined : shape.kind));
    if (a?.is !== "object" || b?.is !== "object") return { is: "union", options: sides };
    const fields = new Map(a.fields);
    for (const [key, field] of b.fields) {
      const twin = fields.get(key);
      fields.set(key, twin && holdsSecret(twin.schema) ? { ...field, secret: true } : field);
    }
    const merged: Kind = { is: "object", fields, rest: a.rest ?? b.rest, isRecord: false };
    kinds.set(schema, merged);
    return merged;
  }

  function kindOf(schema: Schema): Kind {
    const def = definition(schema);
    switch (def.type) {
      case "string":
      case "number":
      case "boolean":
      case "bigint":
      case "date":
      case "file":
        return { is: def.type };
      case "template_literal":
        return { is: "string" };
      case "enum":
      case "literal":
      case "null":
        return { is: "choice", values: [...(schema._zod.values ?? [])] };
      case "array":
        return list(schema, [], def.element);
      case "set":
        return list(schema, [], def.valueType);
      case "tuple":
        return list(schema, def.items, def.rest);
      case "object":
        return object(schema, def.shape, def.catchall, false);
      case "record":
      case "map":
        return object(schema, {}, def.valueType, true);
      case "union":
        return union(schema, def.options);
      case "intersection":
        return intersection(schema, def.left, def.right);
      default:
        return { is: "any" };
    }
  }

  return describe(root);
}

type Outline = Pick<Shape, "kind" | "secret">;

/** Whether any shape reachable from this one passes. */
export function someShape(root: Outline, test: (shape: Outline) => boolean): boolean {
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
 * Builds one function per kind, once. While it is being built a stand-in forwards to it, so a recursive
 * kind can refer to its own function.
 */
export function perKind<Args extends unknown[], Result>(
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
