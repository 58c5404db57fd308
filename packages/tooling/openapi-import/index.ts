export { PHASES } from "./runner/phases.ts";
export { formatReport, phaseLine } from "./runner/report.ts";
export { runImport } from "./runner/run.ts";
