export { type NewFile, takenPaths, writeFiles } from "./files.ts";
