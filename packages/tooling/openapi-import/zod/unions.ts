import { resolved, type Schema } from "../model/index.ts";

export type Union = Extract<Schema, { kind: "union" }>;

/** Whether several members are objects, of which a plain union would keep only the first one's fields. */
export function overlaps(members: readonly Schema[]): boolean {
  return members.filter((member) => resolved(member).kind === "object").length > 1;
}

/**
 * The required property whose values tell the members apart, whether or not the document names it.
 *
 * With a discriminator, each member takes only the values that are mapped to it, or else its name. In any other
 * `oneOf`, exactly one member must fit, unless they cannot be told apart.
 */
export function tagOf({ members, discriminator }: Union): string | undefined {
  const objects = members
    .map(resolved)
    .flatMap((member) => (member.kind === "object" && !member.nullable ? member : []));
  if (objects.length < members.length) return undefined;
  const names = objects[0]?.properties.map(({ name }) => name) ?? [];
  return [...(discriminator === undefined ? [] : [discriminator]), ...names].find((name) => {
    const tags = objects.map(({ properties }) => {
      const property = properties.find((each) => each.name === name && each.required);
      const tag = property && resolved(property.schema);
      return tag?.kind === "enum" && !tag.nullable && !tag.readOnly && !tag.writeOnly ? tag.values : [];
    });
    return tags.every((values) => values.length > 0) && new Set(tags.flat()).size === tags.flat().length;
  });
}

/**
 * Whether "exactly one" can be enforced. It cannot where a member takes all that another does, as an object that
 * requires no more than its sibling may: nearly every value would then be refused.
 */
export function isExclusive(union: Union): boolean {
  if (tagOf(union) !== undefined) return true;
  if (!union.exclusive) return false;
  const members = union.members.map(resolved);
  const demands = members.flatMap((member) => {
    if (member.kind !== "object") return [];
    const required = member.properties.filter(({ required, schema }) => {
      const { readOnly, writeOnly } = resolved(schema);
      return required && !readOnly && !writeOnly;
    });
    return [new Set(required.map(({ name }) => name))];
  });
  const others = members.filter(({ kind }) => kind !== "object").map(({ kind }) => kind);
  return (
    new Set(others).size === others.length &&
    others.every((kind) => kind !== "any" && kind !== "union" && kind !== "intersection") &&
    !(others.includes("enum") && others.length > 1) &&
    demands.every((one) => demands.every((other) => one === other || !one.isSubsetOf(other)))
  );
}
