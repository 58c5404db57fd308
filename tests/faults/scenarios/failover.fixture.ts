import type { Cluster, Report } from "../cluster.fixture.ts";
import { outage } from "./outage.fixture.ts";

const RESUME_WITHIN_MS = 10_000;

/** The primary is killed under load, and its synchronous standby is promoted. The cluster then has no standby. */
export async function failover(
  cluster: Cluster,
  size: { callers: number; atLeast: number },
): Promise<Report> {
  const { figures, faults } = await outage(cluster, { store: "Postgres", how: "failed over" }, size);
  const late = Math.max(0, Number(figures["recoveryMs"]) - RESUME_WITHIN_MS);
  return { figures, faults: { ...faults, "milliseconds past the promised recovery": late } };
}
