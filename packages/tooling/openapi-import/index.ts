export { PHASES } from "./runner/phases.ts";
export { phaseLine, reportOf } from "./runner/report.ts";
export { runImport } from "./runner/run.ts";
