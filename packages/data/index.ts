// The entry point `nuncio/data`. Each part is usable alone.

export { cursorInputs } from "./cursors/cursor-inputs.ts";
export { type CursorPage, paginateByCursor } from "./cursors/paginate-by-cursor.ts";
export { filterInputs } from "./filters/filter-inputs.ts";
