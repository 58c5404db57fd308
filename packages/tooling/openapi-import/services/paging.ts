import { quote, snakeCase } from "../../scaffold/index.ts";
import { type Input, type Property, propertiesOf, resolved } from "../model/index.ts";
import { defaultOf, partsOf, scalarOf } from "../tables/shapes.ts";
import { fits } from "../zod/value-fits-schema.ts";
import { type Logic, mayBeAbsent, mayBeNull, note, param } from "./function-builder.ts";

const LIMIT = /^(limit|per_page|page_size|pagesize|size|take|top|max_(results|items)|page_limit|count)$/;
const OFFSET = /^(offset|skip|page_offset)$/;
const PAGE = /^(page|page_number|page_no|page_index|current_page)$/;
const CURSOR = /^(next_)?(cursor|page_token)$|^(next|continuation)_token$/;
const DEFAULT_LIMIT = 100;

/**
 * Declares the page, and returns what ends the query, and the code for a property of the envelope.
 *
 * It recognises `limit` or `per_page`, with `offset`, `page` or `cursor`. A page has 100 rows, unless the document has
 * a default or a lower maximum. A cursor is an offset. It fills fields such as `total`, `petsCount`, `total_pages`,
 * `has_more`, `next_page` and `next_cursor`.
 */
export function pagingOf(logic: Logic, inputs: readonly Input[], maxItems: number | undefined) {
  const { operation, statements } = logic;
  const named = (name: RegExp) =>
    inputs.find((input) => name.test(snakeCase(input.name)) && resolved(input.schema).kind === "number");
  const [limit, offset] = [named(LIMIT), named(OFFSET)];
  const page = offset ? undefined : named(PAGE);
  const { schema: answer } = operation.success;
  const givesCursor = answer && partsOf(answer).some((part) => propertiesOf(part).some(isCursor));
  const cursor =
    givesCursor && !offset && !page ? inputs.find((each) => isCursor(each) && !each.required) : undefined;
  logic.paging = { limit, start: offset ?? page };
  logic.used.push(...[limit, offset, page, cursor].filter((each) => each !== undefined));
  const declare = (wanted: string, input: Input | undefined, usual: number, minimum: number): string => {
    let value = input ? param(input) : String(usual);
    if (input && (mayBeAbsent(input) || mayBeNull(input))) value += ` ?? ${usual}`;
    // Drizzle takes a negative limit for none.
    if (input && fits(minimum - 1, input.schema)) value = `Math.max(${value}, ${minimum})`;
    const name = logic.name(wanted);
    statements.push(`const ${name} = ${value};`);
    return name;
  };

  const bounds = limit && resolved(limit.schema);
  const most = (bounds?.kind === "number" && bounds.maximum) || Infinity;
  const usual = Math.min(DEFAULT_LIMIT, maxItems ?? Infinity, most);
  const size =
    limit || page || cursor || maxItems !== undefined ? declare("limit", limit, usual, 1) : undefined;
  if (size && (!limit || mayBeAbsent(limit)))
    note(logic, `gives ${usual} rows at a time, for want of a default.`);
  const pages = page && resolved(page.schema);
  const first =
    page && (defaultOf(page.schema) === 0 || (pages?.kind === "number" && pages.minimum === 0)) ? 0 : 1;
  const number = page && declare("page", page, first, first);
  const pagesBefore = number && `${first === 0 ? number : `(${number} - 1)`} * ${size}`;
  const before = cursor ? `offsetOf(${quote(cursor.key)}, ${param(cursor)})` : pagesBefore;
  if (before) statements.push(`const ${logic.name("offset")} = ${before};`);
  const skipped = before ? logic.name("offset") : offset && declare("offset", offset, 0, 0);

  // `articlesCount` counts the rows, but `unreadCount` and `totalPrice` do not.
  const { singular, plural } = operation.resource.entity?.home ?? operation.resource;
  const nouns = [singular, plural, ...(operation.success.envelope ?? [])].map(snakeCase).join("|");
  const counts = new RegExp(`^(_?(${nouns}|count|total|size|(item|result|element|record|row|entrie)s?))+$`);
  return {
    calls: `${size ? `.limit(${size})` : ""}${skipped ? `.offset(${skipped})` : ""}`,
    envelopeValue(property: Property, length: string, total: string): string | undefined {
      const { name, schema, required } = property;
      const words = snakeCase(name);
      const end = skipped ? `${skipped} + ${length}` : length;
      const none = fits(null, schema) ? "null" : required ? undefined : "undefined";
      if (cursor && isCursor(property)) return `${end} < ${total} ? String(${end}) : ${none ?? '""'}`;
      if (scalarOf(schema) === "boolean") {
        if (/^has_(more|next|next_page)$/.test(words)) return `${end} < ${total}`;
        if (/^(done|(is_)?last(_page)?)$/.test(words)) return `${end} >= ${total}`;
        return skipped && /^has_prev(ious)?(_page)?$/.test(words) ? `${skipped} > 0` : undefined;
      }
      if (resolved(schema).kind !== "number") return undefined;
      // With no input to choose another, there is one page, which has every row.
      const unpaged = (code: string) => (required && !size && !skipped ? code : undefined);
      if (/^(pages|total_pages|page_count|last_page)$/.test(words))
        return size ? `Math.ceil(${total} / ${size})` : unpaged("1");
      if (/count|total/.test(words) && counts.test(words)) return total;
      if (words === "next_page") return number && none && `${end} < ${total} ? ${number} + 1 : ${none}`;
      if (PAGE.test(words)) return number ?? unpaged("1");
      if (OFFSET.test(words)) return skipped ?? unpaged("0");
      return LIMIT.test(words) ? (size ?? unpaged(length)) : undefined;
    },
  };
}

/** Text that means nothing to a caller, so that it can be the number of rows already given. */
function isCursor({ name, schema }: Property): boolean {
  const isText = resolved(schema).kind === "string" && fits("1", schema) && fits("", schema);
  return isText && CURSOR.test(snakeCase(name));
}
