import { type Entry, literal, object, quote } from "../../scaffold/index.ts";
import { type Operation, propertiesOf, type Schema } from "../model/index.ts";
import { initialValue } from "../tables/columns.ts";
import { formatOf, scalarOf } from "../tables/shapes.ts";
import type { Owner, StoredTable } from "../tables/stored.ts";
import { fits } from "../zod/value-fits-schema.ts";
import { type Logic, note, unsupported } from "./function-builder.ts";

/** The owner to check on a write, or on reading what is private, unless the document lets anyone call. */
export function checkedOwner({ owner }: StoredTable, { security, method }: Operation): Owner | undefined {
  return owner && security.length > 0 && (owner.isPrivate || method !== "GET") ? owner : undefined;
}

/** The caller's id, as a value of the schema. */
export function callerAs(schema: Schema | undefined): string {
  if (!schema || (fits("a", schema) && fits("idp|".repeat(9), schema))) return "callerId(connection)";
  const format = formatOf(schema)?.replace("uuid", "guid") ?? "";
  const check = scalarOf(schema) === "number" && format !== "int32" ? "int" : format;
  if (!/^(int|int32|guid|email)$/.test(check)) unsupported("a caller's id may not fit its owner's");
  return `callerIdAs(connection, z.${check}())`;
}

/** What a new row says of the caller. An object such as a profile gets the caller's id, and is otherwise empty. */
export function ownerEntries(logic: Logic, { column, shown }: Owner): Entry[] {
  const own: Entry = [column.key, callerAs(column.property?.schema)];
  if (own[1] !== callerAs(undefined))
    note(logic, `needs a token's sub, or the userId in a key's --as, that is a valid ${quote(column.key)}.`);
  if (column === shown || !shown.property) return [own];
  const properties = propertiesOf(shown.property.schema);
  const named = (pattern: RegExp) => properties.find(({ name }) => pattern.test(name));
  const id = named(/^(user_?)?id$/i) ?? named(/^(user_?name|login|handle|name)$/i);
  const entries = properties.flatMap((each): Entry[] => {
    if (each === id) return [[id.name, callerAs(id.schema)]];
    const empty = fits(null, each.schema) ? null : initialValue(each, true);
    if (each.required && empty === undefined) unsupported(`nothing gives its owner's ${quote(each.name)}`);
    return each.required ? [[each.name, literal(empty)]] : [];
  });
  note(logic, `fills ${quote(shown.key)} with the caller's id alone. Look up the rest by ${column.key}.`);
  return [own, [shown.key, object(entries)]];
}
