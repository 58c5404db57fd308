export { importDatabase } from "./import.ts";
export type { ImportFlags } from "./options.ts";
