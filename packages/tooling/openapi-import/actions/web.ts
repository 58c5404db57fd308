import { type Entry, object, quote, stringList } from "../../scaffold/index.ts";
import { type ImportOptions, type Input, type Operation, resolved } from "../model/index.ts";

/** The code of an action's `web`, which says only what Nuncio would not assume. */
export function webCode(operation: Operation, { prefix }: ImportOptions): string {
  const { route, method, success, inputs } = operation;
  const from = (place: Input["in"]): Input[] => inputs.filter((input) => input.in === place);
  const [whole] = from("wholeBody");
  const headers = from("header").map(({ key, name }): Entry => [key, quote(name)]);
  const hasFields = !whole && method !== "GET" && (method !== "DELETE" || operation.body !== undefined);
  const query = !hasFields ? [] : from("query").map(({ key }) => key);
  const separators = inputs.flatMap(({ key, separator, schema }): Entry[] => {
    return separator && resolved(schema).kind === "array" ? [[key, quote(separator)]] : [];
  });
  return entriesCode({
    route: quote(route),
    method: quote(method),
    status: hasOwnStatus(operation) && String(success.status),
    prefix: prefix !== undefined && quote(prefix),
    headers: headers.length > 0 && object(headers),
    query: query.length > 0 && stringList(query),
    body: whole && quote(whole.key),
    separators: separators.length > 0 && object(separators),
  });
}

/** By default, Nuncio responds with 200, or 204 when there is no result. */
export function hasOwnStatus({ success }: Operation): boolean {
  return success.status !== 200 || !success.schema;
}

/** An object literal of the entries that have code. */
export function entriesCode(entries: Record<string, string | false | undefined>): string {
  return object(Object.entries(entries).flatMap(([key, code]): Entry[] => (code ? [[key, code]] : [])));
}
