import type { Row } from "../row.ts";
import { rows as http } from "./http.ts";
import { rows as jobs } from "./jobs.ts";
import { rows as sockets } from "./sockets.ts";
import { rows as start } from "./start.ts";

/** In the order of the table. */
export const rows: Row[] = [...http, ...sockets, ...jobs, ...start];
