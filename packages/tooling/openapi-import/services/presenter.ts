import { type Entry, literal, object, pascalCase, quote, snakeCase } from "../../scaffold/index.ts";
import { byName, type Json, type Property, propertiesOf, resolved } from "../model/index.ts";
import { inputsFor, isSelfLink, UUID } from "../tables/columns.ts";
import { canBeReturnedAs, defaultOf, formatOf, partsOf, scalarOf } from "../tables/shapes.ts";
import { columnFor, type StoredColumn, scalarIn } from "../tables/stored.ts";
import { FORMATS } from "../zod/formats.ts";
import { hasSecretName } from "../zod/secrets.ts";
import { fits } from "../zod/value-fits-schema.ts";
import { attempt, type Logic, note, unsupported } from "./function-builder.ts";

type Known = (property: Property) => string | undefined;

/**
 * The response for a row or a list of rows, if it has a body. `known` gives such properties as a total.
 *
 * `href`, `self` and `selfLink` are the row's path, unless that is nested. `{ "id": … }` is the row's key, and
 * `{ "success": … }` is true. Other required text in a wrapper gets its default or example, or is empty.
 */
export function responseCode(logic: Logic, rows: string, known?: Known): string | undefined {
  const { success, outputsName, kind } = logic.operation;
  if (!success.schema) return undefined;

  /** `path` leads to the rows, if they are within this part. */
  function part(property: Property, path: string[] | undefined, depth: number): string | undefined {
    const shape = resolved(property.schema);
    if (path?.length === 0) {
      const name = presenter(logic, propertiesOf(shape.kind === "array" ? shape.items : shape));
      if (kind === "list") return `${rows}.map(${name})`;
      return shape.kind === "array" ? `[${name}(${rows})]` : `${name}(${rows})`;
    }
    const isLeaf = shape.kind !== "object" || depth > 2 || /^errors?$/i.test(property.name);
    if (isLeaf) return known?.(property) ?? confirmation(logic, property, rows);
    const entries = shape.properties.flatMap((inner): Entry[] => {
      // In a receipt, a link beside the row's key leads to the row.
      const link =
        !success.envelope && byName(shape.properties, logic.table.key.key) && selfLink(logic, inner);
      if (link) return [[inner.name, link]];
      const write = () => part(inner, inner.name === path?.[0] ? path.slice(1) : undefined, depth + 1);
      const code = inner.required || inner.name === path?.[0] ? write() : attempt(write);
      return typeof code === "string" ? [[inner.name, code]] : leaveOut(logic, inner);
    });
    return entries.length > 0 || property.required ? object(entries) : undefined;
  }
  const code = part({ name: "", schema: success.schema, required: true }, success.envelope, 0);
  if (code === undefined) unsupported("its response is not a stored row");
  // JSON and some enums have wider types than the schema. Parsing gives the promised type, with no cast.
  const choices = logic.shown.flatMap((column) => column.choices?.join() ?? []);
  const isLoose = partsOf(success.schema).some((each) =>
    each.kind === "enum"
      ? !choices.includes(each.values.join())
      : each.kind === "object" && !!each.additional,
  );
  return isLoose || logic.shown.some(({ type }) => type === "jsonb") ? `${outputsName}.parse(${code})` : code;
}

function leaveOut(logic: Logic, { name, required }: Property): [] {
  if (required) unsupported(`nothing stored can be returned as ${quote(name)}`);
  note(logic, `leaves ${quote(name)} out of its response.`);
  return [];
}

/** The name of the function that turns a row into its part of the response. */
function presenter(logic: Logic, properties: Property[]): string {
  const entries = properties.flatMap((property): Entry[] => {
    const link = selfLink(logic, property);
    if (link) return [[property.name, link]];
    const column = columnFor(logic.table, property.name);
    if (resolved(property.schema).writeOnly || (column?.isHashed && !property.required)) return [];
    const isReceipt =
      !column && logic.operation.kind === "delete" && /^(deleted|success)$/.test(property.name);
    if (isReceipt && fits(true, property.schema)) return [[property.name, "true"]];
    if (!column || column.isHashed || !canReturn(column, property)) return leaveOut(logic, property);
    logic.shown.push(column);
    return [[property.name, read(column, property)]];
  });
  if (entries.length === 0) unsupported("its response has nothing that is stored");
  const [{ home, exportName }, result] = [logic.table.entity, object(entries)];
  const name = logic.name(`to${pascalCase(home.singular)}`, result);
  logic.declarations.push(
    `function ${name}(row: typeof ${exportName}.$inferSelect) {\n  return ${result};\n}`,
  );
  return name;
}

/** The path of the row, for a field such as `href` or `selfLink` that no caller sends. */
function selfLink({ table, prefix }: Logic, property: Property): string | undefined {
  const view = table.resource.operations.find(({ kind }) => kind === "view");
  const isSent = inputsFor(table.entity, property.name, "create", "update", "replace").length > 0;
  if (!view || !isSelfLink(property) || isSent || table.resource.depth > 0 || table.key.isNullable)
    return undefined;
  return `[${quote(prefix + view.route.replace(/\/:\w+$/, ""))}, encodeURIComponent(row.${table.key.key})].join("/")`;
}

/** What a part of the envelope, or of a receipt, says of a call that succeeded. */
function confirmation(logic: Logic, property: Property, row: string): string | undefined {
  const [{ envelope, status }, { key }] = [logic.operation.success, logic.table];
  const [shape, words] = [resolved(property.schema), snakeCase(property.name)];
  const isId = /(^|_)(id|uuid)$|^(key)?$/.test(words) && !/request|trace|job|task|operation/.test(words);
  const isKey = (isId || columnFor(logic.table, property.name) === key) && scalarOf(shape) === scalarIn(key);
  const isReceipt = !envelope || (words === "id" && logic.operation.method !== "GET");
  if (isReceipt && isKey && !key.isNullable && shape.kind !== "enum") return `${row}.${key.key}`;
  const isNow = /^(deleted|updated|created)_at$/.test(words) && fits(new Date(0).toISOString(), shape);
  if (!envelope && isNow) return "new Date().toISOString()";
  if (property.required && /^(request|trace)_id$/.test(words) && fits(UUID, shape))
    return "crypto.randomUUID()";
  const values: Json[] = shape.kind === "enum" && shape.values.length === 1 ? [...shape.values] : [];
  if (/^(success(ful)?|ok|deleted|acknowledged|)$/.test(words)) values.push(true);
  if (/^(status|(http_|status_)?code|(status_)?(message|msg)|result|)$/.test(words))
    values.push(status, "OK", "ok", "success");
  if (property.required) values.push(null, {}, ...(/error|warning|message/.test(words) ? [[]] : []));
  const value = values.find((each) => fits(each, shape));
  if (value !== undefined) return literal(value);
  if (!property.required || hasSecretName(property) || /id$/.test(words)) return undefined;
  const isLabel = shape.kind === "string" && !shape.format && !/url|link/.test(words);
  // A wrapper says nothing of the row, but a receipt may be the very thing that was asked for.
  const fillers: Json[] = envelope?.length ? [...(isLabel ? shape.examples : []), "", [], false] : [];
  const filler = (isLabel ? defaultOf(shape) : undefined) ?? fillers.find((each) => fits(each, shape));
  if (filler !== undefined) note(logic, `always answers with ${literal(filler)} as ${quote(property.name)}.`);
  return filler === undefined ? undefined : literal(filler);
}

function canReturn({ property: stored, isNullable }: StoredColumn, { required, schema }: Property): boolean {
  if (!stored || (required && isNullable && !fits(null, schema))) return false;
  // A date is no date-time, and the response would fail after the write.
  if (FORMATS.has(formatOf(schema)) && formatOf(schema) !== formatOf(stored.schema)) return false;
  return resolved(schema).at === resolved(stored.schema).at || canBeReturnedAs(schema, stored.schema);
}

function read({ key, type, isNullable }: StoredColumn, { required, schema }: Property): string {
  // OpenAPI 3.0 ignores `nullable` beside a reference, so a client may refuse a null there.
  const showsNull =
    resolved(schema.kind === "ref" ? schema.target.schema : schema).nullable ||
    (required && fits(null, schema));
  if (type !== "timestamp") return `row.${key}${isNullable && !showsNull ? " ?? undefined" : ""}`;
  return `row.${key}${isNullable ? "?" : ""}.toISOString()${isNullable && showsNull ? " ?? null" : ""}`;
}
