export { TYPES_FILE, typesFileOf } from "./types-file.ts";
