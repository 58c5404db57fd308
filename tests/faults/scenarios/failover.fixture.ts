import { type BackendName, Cluster, type Report } from "../cluster.fixture.ts";
import { outage } from "./outage.fixture.ts";

const RESUME_WITHIN_MS = 10_000;

/** The primary is killed under load, and its synchronous standby is promoted. That uses up a cluster. */
export async function failover(
  backend: BackendName,
  size: { callers: number; atLeast: number },
): Promise<Report> {
  await using cluster = new Cluster();
  await cluster.start(backend, { hasStandby: true });
  const { figures, faults } = await outage(cluster, { store: "Postgres", how: "failed over" }, size);
  const late = Math.max(0, Number(figures["recoveryMs"]) - RESUME_WITHIN_MS);
  return { figures, faults: { ...faults, "milliseconds past the promised recovery": late } };
}
