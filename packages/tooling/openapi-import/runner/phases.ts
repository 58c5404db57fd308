import { docsPhase } from "../actions/docs.ts";
import { actionsPhase } from "../actions/phase.ts";
import { securityPhase } from "../auth/phase.ts";
import { deploymentPhase } from "../deployment/phase.ts";
import type { Phase } from "../model/index.ts";
import { servicesPhase } from "../services/index.ts";
import { tablesPhase } from "../tables/index.ts";
import { migrationsPhase } from "../tables/migrations.ts";
import { generateTestsPhase } from "../test-generator/index.ts";
import { modelsPhase } from "../zod/phase.ts";

interface Step {
  name: string;
  run: Phase;
  /** It returns only what the app lacks, so its files are the owner's once they are written. */
  adds?: boolean;
}

/** In order. Intake has run before any of them, since each needs its result. */
export const PHASES: Step[] = [
  { name: "Intake", run: () => ({ files: [], notes: [] }) },
  { name: "Tables", run: tablesPhase },
  { name: "Migrations", run: migrationsPhase, adds: true },
  { name: "Tests", run: generateTestsPhase },
  { name: "Actions", run: actionsPhase },
  { name: "Services", run: servicesPhase },
  { name: "Models", run: modelsPhase },
  { name: "Security", run: securityPhase },
  { name: "Docs", run: docsPhase },
  { name: "Deployment", run: deploymentPhase, adds: true },
];
