export { formatFiles } from "./code/format.ts";
export { type NewFile, takenPaths, writeFiles } from "./files.ts";
export { generators, type Kind } from "./generate/generators.ts";
export type { Request as GenerateRequest } from "./generate/plan.ts";
export { readProject } from "./generate/project.ts";
export { writeApp } from "./new/app.ts";
export { install } from "./new/install.ts";
export { findTools, type Tools } from "./new/tools.ts";
