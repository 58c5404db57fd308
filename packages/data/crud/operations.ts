import { and, type SQL, sql } from "drizzle-orm";
import type { PgColumn } from "drizzle-orm/pg-core";
import { z } from "zod";
import { type Action, type Connection, ErrorType, HTTP_METHOD, mapValues } from "../../core/index.ts";
import { columnInput } from "../column-schemas/index.ts";
import { equals } from "../ownership/column-rule.ts";
import type { Resource } from "./resource.ts";
import { database, firstRowOrThrow, rowSchema, selectionOf, type Values, valuesToWrite } from "./rows.ts";

/** What an operation's action has of its own. `path` follows the resource's route. */
export type ActionParts = Pick<Action, "description" | "inputs" | "outputs" | "errors" | "run"> & {
  http: { method: HTTP_METHOD; path: string; status?: number };
};

export function view(resource: Resource): ActionParts {
  const selection = selectionOf(resource);
  return {
    description: `Get a row of ${resource.name}.`,
    http: { method: HTTP_METHOD.GET, path: rowPath(resource) },
    inputs: z.object(keyInputs(resource)),
    outputs: rowSchema(resource),
    errors: [ErrorType.NOT_FOUND],
    async run(params: Values) {
      const where = await rowCondition(resource, params);
      return firstRowOrThrow(await database().select(selection).from(resource.table).where(where), resource);
    },
  };
}

export function create(resource: Resource): ActionParts {
  const { table, writable, access } = resource;
  const selection = selectionOf(resource);
  const fields = mapValues(writable, (column, key) => {
    const schema = fieldInput(resource, column, key);
    return column.notNull && !column.hasDefault ? schema : schema.optional();
  });
  return {
    description: `Add a row to ${resource.name}.`,
    http: { method: HTTP_METHOD.POST, path: "", status: 201 },
    // Strict, since a caller would take a field that was dropped in silence for one that was stored.
    inputs: z.strictObject(fields),
    outputs: rowSchema(resource),
    errors: [ErrorType.CONFLICT, ...(access.checksReferences ? [ErrorType.NOT_FOUND] : [])],
    async run(params: Values, connection: Connection) {
      const values = { ...valuesToWrite(writable, params), ...(await access.ownerValues(connection)) };
      const insert = database().insert(table).values(values);
      return firstRowOrThrow(
        await access.write(params, (extra) => insert.returning({ ...selection, ...extra })),
        resource,
      );
    },
  };
}

export function update(resource: Resource): ActionParts {
  const { table, key, access } = resource;
  const selection = selectionOf(resource);
  const changeable = Object.fromEntries(
    Object.entries(resource.writable).filter(([name]) => !Object.hasOwn(key, name)),
  );
  const fields = mapValues(changeable, (column, name) => {
    const schema = fieldInput(resource, column, name);
    // Under `optional` alone, Zod would put a schema's default in place of a field that was left out.
    return (schema._zod.optin ? schema.nonoptional() : schema).optional();
  });
  return {
    description: `Change the given fields of a row of ${resource.name}.`,
    http: { method: HTTP_METHOD.PATCH, path: rowPath(resource) },
    inputs: z.strictObject({ ...keyInputs(resource), ...fields }),
    outputs: rowSchema(resource),
    errors: [ErrorType.NOT_FOUND, ErrorType.CONFLICT],
    async run(params: Values) {
      const where = await rowCondition(resource, params);
      const changes = valuesToWrite(changeable, params);
      if (Object.keys(changes).length === 0)
        return firstRowOrThrow(await database().select(selection).from(table).where(where), resource);
      const update = database().update(table).set(changes).where(where);
      return firstRowOrThrow(
        await access.write(params, (extra) => update.returning({ ...selection, ...extra })),
        resource,
      );
    },
  };
}

export function remove(resource: Resource): ActionParts {
  return {
    description: `Delete a row of ${resource.name}.`,
    http: { method: HTTP_METHOD.DELETE, path: rowPath(resource) },
    inputs: z.object(keyInputs(resource)),
    outputs: z.undefined(),
    errors: [ErrorType.NOT_FOUND, ErrorType.CONFLICT],
    async run(params: Values) {
      const where = await rowCondition(resource, params);
      firstRowOrThrow(
        await database().delete(resource.table).where(where).returning({ one: sql`1` }),
        resource,
      );
    },
  };
}

/** The row that the params name, if the caller may reach it. */
async function rowCondition({ key, access }: Resource, params: Values): Promise<SQL | undefined> {
  const named = Object.entries(key).map(([name, column]) => equals(column, params[name]));
  return and(...named, await access.condition());
}

const rowPath = ({ key }: Resource): string => `/:${Object.keys(key).join()}`;

const keyInputs = ({ key }: Resource): Record<string, z.ZodType> => mapValues(key, columnInput);

function fieldInput({ validate }: Resource, column: PgColumn, key: string): z.ZodType {
  // The app's schema comes first, which makes it the one that help and OpenAPI show.
  const schema = validate[key]?.pipe(columnInput(column)) ?? columnInput(column);
  return column.notNull ? schema : schema.nullable();
}
