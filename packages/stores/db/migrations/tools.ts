// What the commands need and a running app does not.
export { adoptDatabase } from "./adopt/adopt.ts";
export { readKitProject } from "./adopt/kit-project.ts";
export { refuseExistingTables } from "./adopt/unadopted.ts";
export { findDrift } from "./drift.ts";
export { eachOf, generateMigration, schemaHasChanged } from "./generate.ts";
export { nextStamp } from "./write-migration.ts";
