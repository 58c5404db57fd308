import { z } from "zod";
import type { Kind, ObjectKind, Shape } from "./kinds.ts";

/**
 * Turns intersections into plain objects and unions. A side that is recursive is incomplete until the whole
 * schema has been described, so each gets a blank kind at first, which is filled in afterwards.
 */
export class Intersections {
  readonly #blank = new Map<Kind, [Shape, Shape]>();
  readonly #pairs = new Map<Kind, Map<Kind, Kind>>();

  add(blank: Kind, left: Shape, right: Shape): void {
    this.#blank.set(blank, [left, right]);
  }

  merge(): void {
    for (const kind of this.#blank.keys()) this.#fill(kind);
  }

  #fill(kind: Kind): void {
    const sides = this.#blank.get(kind);
    if (!sides) return;
    this.#blank.delete(kind);
    for (const side of sides) this.#fill(side.kind);
    Object.assign(kind, this.#combine(...sides));
  }

  #combine(a: Shape, b: Shape): Kind {
    if (a.kind.is === "union")
      return { is: "union", options: a.kind.options.map((each) => this.#both(each, b, a)) };
    if (b.kind.is === "union") return this.#combine(b, a);
    if (a.kind.is !== "object" || b.kind.is !== "object") return { is: "union", options: [a, b] };
    const [left, right] = [membersOf(a, a.kind), membersOf(b, b.kind)];
    const either = (x: Shape | undefined, y: Shape | undefined) => (x && y ? this.#both(x, y) : (x ?? y));
    const fields = new Map<string, Shape>();
    for (const key of [...left.fields.keys(), ...right.fields.keys()]) {
      const field = either(fieldOf(left, key), fieldOf(right, key));
      if (field) fields.set(key, field);
    }
    return {
      is: "object",
      fields,
      rest: either(left.rest, right.rest),
      isRecord: left.isRecord || right.isRecord,
    };
  }

  /** A shape for a value that must fit both. `outer` is the union that `a` came from. */
  #both(a: Shape, b: Shape, outer?: Shape): Shape {
    const secret = a.secret || b.secret || outer?.secret === true;
    const [optional, nullable] = [a.optional && b.optional, a.nullable && b.nullable];
    // A mask looks through the schema for records, which either side may hold.
    const schema = secret ? z.intersection(a.schema, b.schema) : a.schema;
    return { ...a, schema, kind: this.#kindOfBoth(a, b), secret, optional, nullable };
  }

  #kindOfBoth(a: Shape, b: Shape): Kind {
    const isPlain = (kind: Kind): boolean => Object.keys(kind).length === 1 && !this.#blank.has(kind);
    if (a.kind === b.kind || (isPlain(b.kind) && [a.kind.is, "any"].includes(b.kind.is))) return a.kind;
    if (isPlain(a.kind) && a.kind.is === "any") return b.kind;
    const known = this.#pairs.get(a.kind)?.get(b.kind);
    if (known) return known;
    const blank: Kind = { is: "any" };
    this.#pairs.set(a.kind, (this.#pairs.get(a.kind) ?? new Map()).set(b.kind, blank));
    // Every intersection of these two kinds shares the pair, so it must not carry the secret mark of any one.
    this.add(blank, { ...a, secret: false }, { ...b, secret: false });
    return blank;
  }
}

/** A side that is secret as a whole passes its mark on to its members. */
function membersOf(shape: Shape, kind: ObjectKind): ObjectKind {
  if (!shape.secret) return kind;
  const fields = new Map([...kind.fields].map(([key, field]) => [key, { ...field, secret: true }]));
  return { ...kind, fields, rest: kind.rest && { ...kind.rest, secret: true } };
}

function fieldOf(kind: ObjectKind, key: string): Shape | undefined {
  return kind.fields.get(key) ?? (kind.rest && { ...kind.rest, optional: true });
}
