import {
  byName,
  type Note,
  type Property,
  type Resolved,
  resolved,
  type Schema,
  type Shape,
} from "../../model/index.ts";
import { FORMATS } from "../../zod/formats.ts";
import { conflicts, sharedBounds } from "../schemas/merge.ts";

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
  if (own.kind !== other.kind) return own;
  // A format that is only shown, or a length of at least 0, checks nothing.
  const isChecked = (format: string) => (own.kind === "number" ? format === "int32" : FORMATS.has(format));
  const checks = Object.entries(other).filter(([key, value]) =>
    key === "format" ? isChecked(value) : value !== 0 || !/^min[LI]/.test(key),
  );
  const checked: Shape = { ...Object.fromEntries(checks), kind: "any" };
  if (conflicts(own, checked)) onConflict();
  const held = sharedBounds(own, checked);
  return held.kind === "number" && Reflect.get(checked, "format") ? { ...held, format: "int32" } : held;
}
