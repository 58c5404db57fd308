import {
  type Body,
  byName,
  type Operation,
  type OperationKind,
  type Property,
  plain,
  plainObject,
  resolved,
  type Schema,
} from "../../model/index.ts";
import type { ParsedOperation } from "../operations/paths.ts";
import type { InferredEntity } from "./entity.ts";
import { type Group, positionOf } from "./groups.ts";
import { countShared, firstForm, returnedRow, rowIn, rowsIn } from "./rows.ts";

export interface Behaviour extends Pick<Operation, "kind" | "body" | "success"> {
  /** The properties of the rows in its response. */
  returned: Property[];
}

const IMPLIED = { mediaType: "application/json", encoding: "json", required: true, inferred: true } as const;
const AUTO_TIMESTAMP_NAME = /^(created|updated|modified)_?(at|on)$/i;

/**
 * What an operation does to the stored rows. When in doubt it is `other`, which makes nothing up.
 *
 * `GET /pets/findByStatus?status=` is a list if `status` is a field. `POST /pets/{id}` with fields of the row is an
 * update, and so is a `PUT` that requires nothing although a row does. `PUT /pets` with the key in the body replaces.
 * If no `POST` creates rows, `PUT /pets/{id}` also creates, unless it lists 404 and not 201. Where no body or response
 * is described, the row's schema is used, and a `PUT` updates.
 */
export function behaviourOf(
  operation: ParsedOperation,
  group: Group,
  stored: InferredEntity | undefined,
): Behaviour {
  const documented = operation.success ?? { status: 200, examples: [] };
  const other: Behaviour = { kind: "other", body: operation.body, success: documented, returned: [] };
  // A body that is any JSON object says no more than none does.
  const isOpen = operation.body?.encoding === "json" && !isDescribed(operation.body.schema);
  const { details } = operation;
  const body = isOpen && details.method === "PATCH" ? undefined : operation.body;
  if (!stored?.isKept || operation.isOpaque) return other;
  const sent = body?.encoding === "other" ? undefined : rowIn(body?.schema, stored, 1);
  const kind = kindOf({ ...operation, body }, group, stored, sent?.properties ?? []);
  if (kind === "other" || (kind === "list" && stored.isSubset)) return other;

  const status = kind === "create" ? 201 : kind === "delete" ? 204 : 200;
  const success = { status, examples: [], ...operation.success, schema: firstForm(documented.schema) };
  const implied = kind === "create" || kind === "update" ? impliedBody(operation, stored, kind) : undefined;
  const taken = body ? { ...body, wrapper: sent?.envelope[0] } : implied;
  const reads = kind === "list" || kind === "view";
  const shape = success.schema && resolved(success.schema);
  if (!shape && (kind === "delete" || success.status === 204 || success.status === 205)) {
    return reads ? other : { kind, body: taken, success, returned: [] };
  }
  if (!(shape && isDescribed(shape)) && kind !== "delete" && (kind !== "list" || shape?.kind !== "object")) {
    const { row, key } = stored;
    // A caller must be told the id, or could never read the row.
    const items = byName(row.properties, key.name)
      ? row.schema
      : plainObject(details.at, [{ ...key, required: true }, ...row.properties]);
    const schema = kind === "list" ? plain(details.at, { kind: "array", items, uniqueItems: false }) : items;
    return { kind, body: taken, success: { ...success, schema, envelope: [] }, returned: row.properties };
  }
  const row = (kind === "list" ? rowsIn : returnedRow)(success.schema, stored);
  const known = [...stored.properties, stored.key];
  const shared = countShared(row?.properties ?? [], known);
  // A receipt such as `{ status, message, code }` may share a name with the row by chance.
  const isStatus = kind === "delete" && row?.properties.every(({ name }) => /^status$/i.test(name));
  const isRow = row && shared > 0 && (reads || (shared * 2 > row.properties.length && !isStatus));
  if (!isRow) return reads ? other : { kind, body: taken, success, returned: [] };
  return { kind, body: taken, success: { ...success, envelope: row.envelope }, returned: row.properties };
}

function isDescribed(schema: Schema): boolean {
  const shape = resolved(schema);
  return shape.kind !== "any" && (shape.kind !== "object" || shape.properties.length > 0);
}

function kindOf(
  operation: ParsedOperation,
  group: Group,
  stored: InferredEntity,
  fields: Property[],
): OperationKind {
  const { body, details } = operation;
  const held = countShared(fields, stored.properties);
  const writes = !body || held > 0;
  // It could not be a whole row, as it may leave out what every row has.
  const isPartial =
    stored.isPosted &&
    fields.every(({ required }) => !required) &&
    fields.some(({ name }) => name !== stored.key.name && byName(stored.properties, name)?.required);
  switch (`${details.method} ${positionOf(operation, group)}`) {
    case "GET collection":
      return "list";
    case "GET beside":
      return isFilter(operation, stored) ? "list" : "other";
    case "GET item":
      return "view";
    case "DELETE item":
      return "delete";
    case "POST collection":
      return writes ? "create" : "other";
    case "PUT item":
      // With no body described, a caller may send any part of the row.
      return !body || isPartial ? "update" : writes ? "replace" : "other";
    case "PATCH item":
      return writes ? "update" : "other";
    case "POST item":
      return held * 2 > fields.length ? "update" : "other";
    case "PUT collection":
      return byName(fields, stored.key.name) ? "replace" : "other";
    default:
      return "other";
  }
}

/** `/pets/findByStatus?status=` says which rows it means. `/pets/popular` does not. */
function isFilter({ parameters, segments }: ParsedOperation, { properties }: InferredEntity): boolean {
  const query = parameters.filter((each) => each.in === "query");
  const path = segments.at(-1)?.text.toLowerCase() ?? "";
  const filters = query.filter(({ name }) => {
    const column = properties.find((property) => property.name === name);
    return column && ["string", "number", "boolean", "enum"].includes(resolved(column.schema).kind);
  });
  const isNamed = filters.some(({ name }) => path.endsWith(name.toLowerCase()));
  return isNamed && query.every((each) => !each.required || filters.includes(each));
}

function impliedBody(
  { details }: ParsedOperation,
  { properties, key }: InferredEntity,
  kind: OperationKind,
): Body {
  const isOwnKey = kind === "create" && !/id$/i.test(key.name);
  const fields = properties
    .filter(({ name }) => (name !== key.name || isOwnKey) && !AUTO_TIMESTAMP_NAME.test(name))
    .map((property) => ({ ...property, required: property.required && kind === "create" }));
  return { ...IMPLIED, schema: plainObject(details.at, fields), examples: [] };
}
