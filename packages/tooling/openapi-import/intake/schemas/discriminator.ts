import { plain, plainObject, type Schema } from "../../model/index.ts";
import type { DocumentNode } from "../document/node.ts";
import { allOf, type ResolveSchema } from "./merge.ts";

/** A member of a union, restricted to the values of the discriminator that choose it: those mapped to it, or else its name. */
export function tagged(
  member: Schema,
  node: DocumentNode,
  discriminator: DocumentNode,
  resolveSchema: ResolveSchema,
): Schema {
  const name = discriminator.get("propertyName").text();
  if (name === undefined || name === "__proto__" || member.kind !== "ref") return member;
  const object = resolveSchema(member);
  if (object?.kind !== "object") return member;
  const own = object.properties.find((property) => property.name === name);
  const kind = own && resolveSchema(own.schema)?.kind;
  const mapped = discriminator
    .get("mapping")
    .entries()
    .filter(([, target]) => target.value === node.get("$ref").value || target.value === member.target.name)
    .map(([value]) => value);
  // One that lists its values, and is not mapped, says for itself what chooses it.
  if (kind === "enum" ? mapped.length === 0 : own && kind !== "string" && kind !== "any") return member;
  const tag = plain(node.at, { kind: "enum", values: mapped.length > 0 ? mapped : [member.target.name] });
  const tagOnly = plainObject(node.at, [{ name, required: true, schema: tag }]);
  const held = allOf(node.at, [member, tagOnly], resolveSchema);
  return { ...held, title: object.title, description: object.description };
}
