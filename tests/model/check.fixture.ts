import * as fc from "fast-check";
import { ModelApp } from "./model-app.fixture.ts";
import { followers, programs } from "./programs.fixture.ts";
import { workflows } from "./workflows.fixture.ts";

/** A violation depends on timing, so shrinking is given a limited time. */
const SHRINK_MS = 30_000;

/** Runs generated programs on a new app. Throws the first that breaks a guarantee, or gives what they all did. */
export async function checkPrograms(
  env: Record<string, string>,
  seed: number,
  numRuns: number,
): Promise<Record<string, number>> {
  await using app = await ModelApp.start(env);
  let stopShrinkingAt = Number.POSITIVE_INFINITY;
  const property = fc.asyncProperty(programs, followers, workflows, async (program, following, jobs) => {
    if (performance.now() > stopShrinkingAt) return;
    const violations = await app.violationsOf(program, following, jobs);
    if (violations.length === 0) return;
    // After a stall the app is of no use for smaller programs.
    const hasStalled = violations.some((violation) => violation.includes("did not"));
    stopShrinkingAt = hasStalled ? 0 : Math.min(stopShrinkingAt, performance.now() + SHRINK_MS);
    throw new Error(violations.join("; "));
  });
  await fc.assert(property, { seed, numRuns });
  return app.counts;
}
