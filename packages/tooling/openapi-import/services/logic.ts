import type { Input } from "../model/index.ts";
import type { StoredColumn, StoredTable } from "../tables/stored.ts";
import type { Write } from "./column-writes.ts";
import type { Paging } from "./paging.ts";

/** The body of an operation's function, and what its tests need to know of it. */
export interface ServiceLogic {
  table: StoredTable;
  statements: string[];
  /** The inputs that it acts on, besides those that find rows. */
  used: Input[];
  /** The columns in its response. */
  shown: StoredColumn[];
  writes?: Write[];
  filters?: Input[];
  paging?: Paging;
}
