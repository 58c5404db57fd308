import { type Body, type OperationKind, resolved, type Success } from "../../model/index.ts";
import type { ParsedOperation } from "../operations/paths.ts";
import { plain, plainObject } from "../schemas/schema-builders.ts";
import { type InferredEntity, overlaps } from "./entity.ts";
import { type Group, positionOf } from "./groups.ts";
import { asRow, rowIn, rowsIn } from "./rows.ts";

export interface Behaviour {
  kind: OperationKind;
  body: Body | undefined;
  success: Success;
}

const AUTO_TIMESTAMP_NAME = /^(created|updated|modified)_?(at|on)$/i;

/** What an operation does to the stored rows. When in doubt it is `other`, which makes nothing up. */
export function behaviourOf(
  operation: ParsedOperation,
  group: Group,
  stored: InferredEntity | undefined,
  singular: string,
): Behaviour {
  const { body, success, details } = operation;
  const defaultSuccess = { status: 200, examples: [], inferred: false };
  const other: Behaviour = { kind: "other", body, success: success ?? defaultSuccess };
  const kind = stored && !operation.isOpaque ? kindOf(operation, group, stored) : "other";
  if (!stored || kind === "other") return other;

  const takes = kind === "create" || kind === "update";
  const sent = body ?? (takes ? impliedBody(operation, stored, kind) : undefined);
  if (success?.schema) {
    const row = kind === "list" ? rowsIn(success.schema) : rowIn(success.schema, singular);
    const isHeld = row?.properties.every((each) => !each.required || overlaps([each], stored.properties));
    if (!row || !isHeld || !overlaps(row.properties, stored.properties)) return other;
    return { kind, body: sent, success: { ...success, envelope: row.envelope } };
  }
  const given = success ?? {
    ...defaultSuccess,
    status: kind === "create" ? 201 : kind === "delete" ? 204 : 200,
  };
  if (kind === "delete" || given.status === 204 || given.status === 205) {
    return kind === "list" || kind === "view" ? other : { kind, body: sent, success: given };
  }
  const items = stored.row.schema;
  const schema = kind === "list" ? plain(details.at, { kind: "array", items, uniqueItems: false }) : items;
  return { kind, body: sent, success: { ...given, schema, inferred: true } };
}

function kindOf(operation: ParsedOperation, group: Group, stored: InferredEntity): OperationKind {
  const { body, details } = operation;
  const fields = body?.encoding === "other" ? undefined : asRow(body?.schema)?.properties;
  const writes = !body || overlaps(fields ?? [], stored.properties);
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
      return !body ? "update" : writes ? "replace" : "other";
    case "PATCH item":
      return writes ? "update" : "other";
    case "POST item": {
      const isAllHeld = fields?.every((field) => overlaps([field], stored.properties));
      return isAllHeld ? "update" : "other";
    }
    case "PUT collection":
      return overlaps(fields ?? [], [stored.key]) ? "replace" : "other";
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
  const schema = plainObject(details.at, fields);
  return {
    mediaType: "application/json",
    encoding: "json",
    required: true,
    schema,
    examples: [],
    inferred: true,
  };
}
