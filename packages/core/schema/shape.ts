import { z } from "zod";
import { containsSecret, isMarkedSecret } from "../secrets/secret.ts";
import { Intersections } from "./intersect.ts";
import type { Kind, ListKind, ObjectKind, Shape } from "./kinds.ts";
import { definition, inputForms, lazyTarget, type Schema, someSchema } from "./tree.ts";

/** Which end of a pipe to describe: what goes into the schema, or what comes out. */
type Side = "in" | "out";

export function shapeOf(root: Schema, side: Side): Shape {
  // Throws for a schema that never ends, which `describe` would follow until the stack ran out.
  someSchema(root, () => false);
  const kinds = new Map<Schema, Kind>();
  const intersections = new Intersections();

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
      const form = side === "in" ? inputForms.get(schema) : undefined;
      shape.secret ||= isMarkedSecret(schema);
      shape.description ??= z.globalRegistry.get(schema)?.description;
      if (form?.model)
        return Object.assign(shape, { kind: { is: "model", key: form.model, id: describe(form.as) } });
      if (form) schema = form.as;
      else if (def.type === "lazy") schema = lazyTarget(schema);
      else if (def.type === "pipe") {
        // A callback stands between the two ends, so it is unknown which part became the secret.
        const [near, far] = side === "in" ? [def.in, def.out] : [def.out, def.in];
        shape.secret ||= containsSecret(far);
        if (side === "in") applyPipeTarget(shape, describe(far), definition(near).type === "transform");
        schema = near;
      } else if ("innerType" in def) {
        required ||= def.type === "nonoptional";
        shape.nullable ||= def.type === "nullable";
        shape.optional ||= !required && ["optional", "default", "prefault", "catch"].includes(def.type);
        if (def.type === "catch") shape.hasCatch = true;
        if ("defaultValue" in def && !containsSecret(outer)) defineLazyDefault(shape, def);
        schema = def.innerType;
      } else {
        // An entry cannot be shown without its key.
        if ("keyType" in def) shape.secret ||= containsSecret(def.keyType);
        return Object.assign(shape, { kind: kinds.get(schema) ?? kindOf(schema) });
      }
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
        return remember<Kind>(schema, { is: "any" }, (kind) => {
          intersections.add(kind, describe(def.left), describe(def.right));
        });
      default:
        return { is: "any" };
    }
  }

  const shape = describe(root);
  intersections.merge();
  return shape;
}

/** What the far end of a pipe tells about the input that feeds it. */
function applyPipeTarget(shape: Shape, target: Shape, isPreprocess: boolean): void {
  if (["number", "boolean", "bigint", "date"].includes(target.kind.is)) shape.converted = true;
  if (!isPreprocess) return;
  shape.optional ||= target.optional;
  shape.description ??= target.description;
}

/** A default may be a function that needs a running app, so it is not called until it is asked for. */
function defineLazyDefault(shape: Shape, def: { defaultValue: unknown }): void {
  if ("defaultValue" in shape) return;
  const get = (): unknown => {
    try {
      return def.defaultValue;
    } catch {
      return undefined;
    }
  };
  Object.defineProperty(shape, "defaultValue", { get });
}
