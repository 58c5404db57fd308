import { watchTables } from "nuncio/data";
import { orders } from "./tables.ts";

export const watched = watchTables(orders);
