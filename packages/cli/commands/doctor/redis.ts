import { inspectRedis, RedisConnection } from "../../../stores/state/index.ts";
import type { CheckResult, DoctorContext } from "./context.ts";

export async function checkRedis(context: DoctorContext): Promise<CheckResult> {
  const { app } = context;
  if (!app) return { is: "skip", text: "The app did not load." };
  const { url, prefix } = app.settings.redis;
  if (!url) return { is: "ok", text: "Not set: jobs and shared state run on Postgres." };
  const link = await RedisConnection.open(url, prefix, app.logger);
  const [{ version, warning, isKnown }, problem] = await Promise.all([
    inspectRedis(link),
    link.findProblem(),
  ]).finally(() => link.close());
  if (problem) return { is: "FAIL", text: problem };
  context.hasRedisAnswered = true;
  if (!isKnown) {
    return {
      is: "ok",
      text: "Redis forbids INFO, so check yourself that its maxmemory-policy is noeviction.",
    };
  }
  return warning ? { is: "warn", text: warning } : { is: "ok", text: `Redis ${version}` };
}
