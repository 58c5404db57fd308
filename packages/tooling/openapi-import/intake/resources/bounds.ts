import { byName, type Note, type Property, type Resolved, resolved, type Schema } from "../../model/index.ts";
import { FORMATS } from "../../zod/formats.ts";
import { sharedRange, tighter } from "../schemas/merge.ts";

const TIGHTENED =
  "It also gets the bounds that responses give it, as a row outside them could not be read back.";
const CONFLICTING_CONSTRAINTS =
  "Responses give it another format, pattern or step. Make them agree, or a row may be unreadable.";

/** An object that takes only values which can be returned as the `returned` properties of their names. */
export function tightenToResponse(
  returned: readonly Property[],
  object: Schema,
  notes: Note[],
  isStored = false,
): Schema {
  const open: [Schema, Schema][] = [];

  function fields(sent: Schema, others: readonly Property[]): Schema {
    const shape = resolved(sent);
    if (shape.kind !== "object") return sent;
    const properties = shape.properties.map((property) => {
      if (resolved(property.schema).readOnly && !isStored) return property;
      const shown = others.filter(
        ({ name, schema }) => byName([property], name) && !resolved(schema).writeOnly,
      );
      const schema = shown.reduce((held, each) => within(held, each.schema), property.schema);
      return schema === property.schema ? property : { ...property, schema };
    });
    if (properties.every((each, index) => each === shape.properties[index])) return sent;
    return { ...shape, properties, bases: sent.kind === "ref" ? [sent.target] : shape.bases };
  }

  /** `sent` itself where it is tight enough, so that a reference keeps its name. */
  function within(sent: Schema, shown: Schema): Schema {
    const isSame =
      sent.kind === "ref" && shown.kind === "ref" ? sent.target === shown.target : sent === shown;
    if (isSame || open.some(([a, b]) => a === sent && b === shown)) return sent;
    open.push([sent, shown]);
    const held = compared(sent, resolved(sent), resolved(shown));
    open.pop();
    return held;
  }

  function compared(sent: Schema, own: Resolved, other: Resolved): Schema {
    if (own.kind === "object" && other.kind === "object") return fields(sent, other.properties);
    if (own.kind === "union" && other.kind === "union") {
      const members = own.members.map((each, index) => within(each, other.members[index] ?? each));
      return members.every((each, index) => each === own.members[index]) ? sent : { ...own, members };
    }
    const held = bounded(own, other, () =>
      notes.push({ kind: "todo", at: sent.at, message: CONFLICTING_CONSTRAINTS }),
    );
    const isTighter = Object.entries(held).some(([key, value]) => value !== Reflect.get(own, key));
    if (isTighter) notes.push({ kind: "unexpressed", at: sent.at, message: TIGHTENED });
    if (held.kind === "array" && other.kind === "array") {
      const items = within(held.items, other.items);
      if (items !== held.items) return { ...held, items };
    }
    return isTighter ? held : sent;
  }

  return fields(object, returned);
}

/** `own`, with whatever `other` checks more strictly. `onConflict` is called where the two cannot be combined. */
function bounded(own: Resolved, other: Resolved, onConflict: () => void): Resolved {
  function either<Value>(mine: Value | undefined, theirs: Value | undefined): Value | undefined {
    if (mine !== undefined && theirs !== undefined && mine !== theirs) onConflict();
    return mine ?? theirs;
  }
  if (own.kind === "string" && other.kind === "string") {
    return {
      ...own,
      format: either(own.format, FORMATS.has(other.format) ? other.format : undefined),
      pattern: either(own.pattern, other.pattern),
      minLength: tighter(Math.max, own.minLength, other.minLength || undefined),
      maxLength: tighter(Math.min, own.maxLength, other.maxLength),
    };
  }
  if (own.kind === "number" && other.kind === "number") {
    return {
      ...own,
      integer: own.integer || other.integer,
      format: other.format === "int32" ? other.format : own.format,
      multipleOf: either(own.multipleOf, other.multipleOf),
      ...sharedRange(own, other),
    };
  }
  if (own.kind !== "array" || other.kind !== "array") return own;
  return {
    ...own,
    minItems: tighter(Math.max, own.minItems, other.minItems || undefined),
    maxItems: tighter(Math.min, own.maxItems, other.maxItems),
    uniqueItems: own.uniqueItems || other.uniqueItems,
  };
}
