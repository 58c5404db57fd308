export { checkActionTypes } from "./checks/check-actions.ts";
export { withLine } from "./checks/load-error-line.ts";
export { TYPES_FILE, typesFileOf } from "./types-file.ts";
