import { and, type SQL } from "drizzle-orm";
import { z } from "zod";
import { HTTP_METHOD } from "../../core/index.ts";
import { cursorInputs } from "../cursors/cursor-inputs.ts";
import { paginateByCursor } from "../cursors/paginate-by-cursor.ts";
import { filterInputs } from "../filters/filter-inputs.ts";
import type { ActionParts } from "./operations.ts";
import type { Resource } from "./resource.ts";
import { database, rowSchema, selectionOf } from "./rows.ts";

interface Params {
  cursor?: string | null;
  limit: number;
  filter?: SQL;
  sort?: SQL[];
}

const pagination = z.object({ limit: z.int(), next: z.string().nullable(), previous: z.string().nullable() });

export function list(resource: Resource): ActionParts {
  const { table, filterable, tieBreak } = resource;
  const selection = selectionOf(resource);
  const paging = cursorInputs(resource.limits);
  // Without `fields`, so that every row has the type that clients were given.
  const { filter, sort } = filterInputs(table, { columns: filterable }).shape;
  return {
    description: `List the rows of ${resource.name}, a page at a time.`,
    http: { method: HTTP_METHOD.GET, path: "" },
    inputs: filterable.length > 0 ? paging.extend({ filter, sort }) : paging,
    outputs: z.object({ data: z.array(rowSchema(resource)), pagination }),
    async run(params: Params) {
      const query = database()
        .select(selection)
        .from(table)
        .where(and(await resource.access.condition(), params.filter))
        .orderBy(...(params.sort ?? []), ...tieBreak);
      return paginateByCursor(query, params);
    },
  };
}
