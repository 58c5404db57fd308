import { type NamedSchema, type Property, resolved, type Schema } from "../../model/index.ts";

/** An object with properties, as found in a body. */
export interface Row {
  schema: Schema;
  named: NamedSchema | undefined;
  properties: Property[];
  envelope?: string;
}

export function asRow(schema: Schema | undefined): Row | undefined {
  const shape = schema && resolved(schema);
  if (!schema || shape?.kind !== "object" || shape.properties.length === 0) return undefined;
  return { schema, named: schema.kind === "ref" ? schema.target : undefined, properties: shape.properties };
}

/** The row that a response is, or wraps as in `{ data: … }`. */
export function rowIn(schema: Schema | undefined, singular: string): Row | undefined {
  const outer = asRow(schema);
  const isWrapper = outer?.properties.every(({ name }) => name !== "id");
  const holder = outer?.properties.find(({ name }) => ["data", "result", singular].includes(name));
  const inner = isWrapper ? asRow(holder?.schema) : undefined;
  return holder && inner ? { ...inner, envelope: holder.name } : outer;
}

/** The row that a response is a list of, or holds one list of. */
export function rowsIn(schema: Schema | undefined): Row | undefined {
  const itemOf = (list: Schema | undefined): Row | undefined => {
    const shape = list && resolved(list);
    return shape?.kind === "array" ? asRow(shape.items) : undefined;
  };
  const properties = asRow(schema)?.properties ?? [];
  if (properties.some(({ name }) => name === "id")) return undefined;
  const lists = properties.filter((property) => itemOf(property.schema));
  const holder =
    lists.length === 1 ? lists[0] : lists.find(({ name }) => /^(data|items|results)$/.test(name));
  const inner = itemOf(holder?.schema);
  return holder && inner ? { ...inner, envelope: holder.name } : itemOf(schema);
}
