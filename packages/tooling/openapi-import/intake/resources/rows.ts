import pluralize from "pluralize";
import {
  bareName,
  byName,
  type NamedSchema,
  type Property,
  propertiesOf,
  resolved,
  type Schema,
} from "../../model/index.ts";

/** An object with properties, as found in a body. */
export interface Row {
  schema: Schema;
  named: NamedSchema | undefined;
  properties: Property[];
  /** The properties that lead to it, from the outside in. */
  envelope: string[];
}

/** What tells a row from a wrapper: its name, its path's parameter, and the properties that it has elsewhere. */
export interface RowHints {
  noun: string;
  parameter: string;
  properties: readonly Property[];
  /** Without that, a list at `/orders/{userId}` may be of many rows. */
  changesItems: boolean;
}

const WRAPPER = /^(data|results?|items?|value|payload|response|records?|content|embedded)$/;

function asRow(schema: Schema | undefined): Row | undefined {
  const properties = schema ? propertiesOf(schema) : [];
  if (!schema || properties.length === 0) return undefined;
  return { schema, named: schema.kind === "ref" ? schema.target : undefined, properties, envelope: [] };
}

/** A response that may take several forms is right in any one of them, so it takes the first. */
export function firstForm(schema: Schema | undefined): Schema | undefined {
  const shape = schema && resolved(schema);
  return shape?.kind === "union" ? shape.members[0] : schema;
}

export function countShared(some: readonly Property[], others: readonly { name: string }[]): number {
  return some.filter(({ name }) => byName(others, name)).length;
}

/**
 * The row that a body is, or wraps as in `{ data: … }` and `{ note: … }`.
 *
 * A request's wrapper is required.
 */
export function rowIn(schema: Schema | undefined, hints: RowHints, depth = 2): Row | undefined {
  const outer = asRow(schema);
  const hasKey = ({ properties }: Row) => byName(properties, "id") ?? byName(properties, hints.parameter);
  if (!outer || depth === 0) return outer;
  const score = ({ properties }: Row): number => countShared(properties, hints.properties);
  for (const { name, schema } of outer.properties) {
    const inner = rowIn(schema, hints, depth - 1);
    const field = byName(hints.properties, name);
    if (!inner || (field && resolved(field.schema).kind === "object")) continue;
    const isNamed =
      WRAPPER.test(bareName(name)) ||
      bareName(name) === bareName(hints.noun) ||
      outer.properties.length === 1;
    // `{ id, result: … }` has a key, and nothing else of the row.
    const isIdOnly = isNamed && score(outer) <= 1 && score(inner) > 2;
    if (hasKey(outer)?.schema.kind.match(/string|number/) && !isIdOnly) continue;
    const wraps = isNamed
      ? hasKey(inner) || score(inner) >= score(outer)
      : score(inner) > 1 && score(outer) === 0;
    if (wraps) return { ...inner, envelope: [name, ...inner.envelope] };
  }
  return outer;
}

/** The row in the response about one item. Some APIs answer with a list of one. */
export function returnedRow(schema: Schema | undefined, hints: RowHints): Row | undefined {
  const [row, listed] = [rowIn(schema, hints), hints.changesItems ? rowsIn(schema, hints) : undefined];
  const isNamed = listed?.envelope.every((name) => isListName(name, hints));
  const score = (each?: Row): number => countShared(each?.properties ?? [], hints.properties);
  const isKnown = score(listed) > 0 || byName(listed?.properties ?? [], "id");
  const isWrapper = score(row) === 0 && !byName(row?.properties ?? [], hints.parameter);
  return isNamed && isKnown && isWrapper ? listed : row;
}

function isListName(name: string, { noun }: RowHints): boolean {
  return WRAPPER.test(bareName(name)) || [noun, pluralize(noun)].map(bareName).includes(bareName(name));
}

/** The row that a response is a list of, or holds a list of. */
export function rowsIn(schema: Schema | undefined, hints: RowHints, depth = 2): Row | undefined {
  const shape = schema && resolved(schema);
  if (shape?.kind === "array") return asRow(shape.items);
  if (shape?.kind !== "object" || depth === 0 || byName(shape.properties, "id")) return undefined;
  const lists = shape.properties.flatMap(({ name, schema }) => {
    const inner =
      /^(errors?|warnings|links|messages)$/i.test(name) && !name.startsWith(hints.noun)
        ? undefined
        : rowsIn(schema, hints, depth - 1);
    return inner ? { ...inner, envelope: [name, ...inner.envelope] } : [];
  });
  const isNamed = (name: string): boolean =>
    isListName(name, hints) || bareName(name).startsWith(bareName(hints.noun));
  return lists.length === 1 ? lists[0] : lists.find(({ envelope }) => envelope.every(isNamed));
}
