import { quote, snakeCase } from "../../scaffold/index.ts";
import { type Input, type Operation, type Property, resolved } from "../model/index.ts";
import { defaultOf, propertiesOf, scalarOf, someResolvedSchema } from "../tables/shapes.ts";
import { fits } from "../zod/value-fits-schema.ts";
import { type FunctionBuilder, mayBeAbsent, mayBeNull, param } from "./function-builder.ts";

const LIMIT = /^(limit|per_page|page_size|pagesize|size|take|top|max_results|page_limit)$/;
const OFFSET = /^(offset|skip|page_offset)$/;
const PAGE = /^(page|page_number|page_no|current_page)$/;
const CURSOR = /^(next_)?(cursor|page_token)$|^(next|continuation)_token$/;
const DEFAULT_LIMIT = 100;

export interface Paging {
  limit?: Input | undefined;
  offset?: Input | undefined;
  page?: Input | undefined;
  cursor?: Input | undefined;
  statements: string[];
  /** What ends the query. */
  calls: string;
  /** The code for a property of the envelope, given that for the number of rows here and in all. */
  envelopeValue(property: Property, length: string, total: () => string): string | undefined;
}

export function pagingOf(
  builder: FunctionBuilder,
  operation: Operation,
  inputs: readonly Input[],
  maxItems: number | undefined,
): Paging {
  const named = (name: RegExp) =>
    inputs.find((input) => name.test(snakeCase(input.name)) && resolved(input.schema).kind === "number");
  const [limit, offset] = [named(LIMIT), named(OFFSET)];
  const page = offset ? undefined : named(PAGE);
  const { schema: answer } = operation.success;
  const givesCursor = answer && someResolvedSchema(answer, (part) => propertiesOf(part).some(isCursor));
  const cursor =
    givesCursor && !offset && !page ? inputs.find((each) => isCursor(each) && !each.required) : undefined;
  const statements: string[] = [];
  const declare = (wanted: string, input: Input | undefined, usual: number, minimum: number): string => {
    let value = input ? param(input) : String(usual);
    if (input && (mayBeAbsent(input) || mayBeNull(input))) value += ` ?? ${usual}`;
    // Drizzle takes a negative limit for none.
    if (input && fits(minimum - 1, input.schema)) value = `Math.max(${value}, ${minimum})`;
    const name = builder.names.of(wanted);
    statements.push(`const ${name} = ${value};`);
    return name;
  };

  const bounds = limit && resolved(limit.schema);
  const usual = Math.min(
    DEFAULT_LIMIT,
    maxItems ?? Infinity,
    (bounds?.kind === "number" && bounds.maximum) || Infinity,
  );
  const size =
    limit || page || cursor || maxItems !== undefined ? declare("limit", limit, usual, 1) : undefined;
  if (size && (!limit || mayBeAbsent(limit))) {
    const message = `${operation.actionName} gives at most ${usual} rows at a time unless asked, as the document names no default.`;
    builder.notes.push({ kind: "todo", at: operation.at, message });
  }
  const pages = page && resolved(page.schema);
  const first =
    page && (defaultOf(page.schema) === 0 || (pages?.kind === "number" && pages.minimum === 0)) ? 0 : 1;
  const number = page && declare("page", page, first, first);
  let skipped = offset && declare("offset", offset, 0, 0);
  if (number) {
    skipped = builder.names.of("offset");
    statements.push(`const ${skipped} = ${first === 0 ? number : `(${number} - 1)`} * ${size};`);
  }
  if (cursor) {
    skipped = builder.names.of("offset");
    statements.push(`const ${skipped} = ${builder.support("offsetOf", quote(cursor.key), param(cursor))};`);
  }

  return {
    limit,
    offset,
    page,
    cursor,
    statements,
    calls: `${size ? `.limit(${size})` : ""}${skipped ? `.offset(${skipped})` : ""}`,
    envelopeValue(property, length, total) {
      const { name, schema, required } = property;
      const words = snakeCase(name);
      if (cursor && isCursor(property)) {
        const none = fits(null, schema) ? "null" : required ? '""' : "undefined";
        return `${skipped} + ${length} < ${total()} ? String(${skipped} + ${length}) : ${none}`;
      }
      if (scalarOf(schema) === "boolean") {
        if (/^has_(more|next|next_page)$/.test(words))
          return `${skipped ? `${skipped} + ` : ""}${length} < ${total()}`;
        return skipped && /^has_prev(ious)?(_page)?$/.test(words) ? `${skipped} > 0` : undefined;
      }
      if (resolved(schema).kind !== "number") return undefined;
      if (/^(count|total(_(count|items|results|elements|records))?)$/.test(words)) return total();
      if (/^(pages|total_pages|page_count)$/.test(words)) return size && `Math.ceil(${total()} / ${size})`;
      if (PAGE.test(words)) return number;
      if (OFFSET.test(words)) return skipped;
      return LIMIT.test(words) ? size : undefined;
    },
  };
}

/** Text that means nothing to a caller, so that it can be the number of rows already given. */
function isCursor({ name, schema }: Property): boolean {
  return (
    CURSOR.test(snakeCase(name)) &&
    resolved(schema).kind === "string" &&
    fits("1", schema) &&
    fits("", schema)
  );
}
