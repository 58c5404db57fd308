import type { Row } from "../row.ts";
import { rows as database } from "./database.ts";
import { rows as http } from "./http.ts";
import { rows as jobs } from "./jobs.ts";
import { rows as largeBody } from "./large-body.ts";
import { rows as manyActions } from "./many-actions.ts";
import { rows as memory } from "./memory.ts";
import { rows as observe } from "./observe.ts";
import { rows as sockets } from "./sockets.ts";
import { rows as start } from "./start.ts";

/** In the order of the table. */
export const rows: Row[] = [
  ...database,
  ...http,
  ...observe,
  ...sockets,
  ...jobs,
  ...start,
  ...manyActions,
  ...memory,
  ...largeBody,
];
