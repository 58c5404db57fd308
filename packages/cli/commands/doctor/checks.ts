import manifest from "../../../../package.json" with { type: "json" };
import { pluginRoutes } from "../../../app/index.ts";
import { checkSchedules } from "../../../transports/jobs/index.ts";
import { checkRoute } from "../../../transports/web/index.ts";
import type { CheckResult, DoctorContext } from "./context.ts";
import { checkCopies } from "./copies.ts";
import { checkDatabase, checkDrift, checkMigrations, checkSchema, checkTenants } from "./database.ts";
import { checkDefaults } from "./defaults.ts";
import { checkEmbedded } from "./embedded.ts";
import { checkService } from "./plugins.ts";
import { checkBroadcast, checkJob, checkQuery } from "./probes.ts";
import { checkRedis } from "./redis.ts";

/**
 * Run in order. A check that throws has failed, with that message. One that returns undefined does not apply
 * to this app.
 */
export const CHECKS: {
  name: string;
  run(context: DoctorContext): CheckResult | Promise<CheckResult | undefined>;
}[] = [
  { name: "Bun", run: checkBun },
  { name: "settings", run: checkSettings },
  { name: "database", run: checkDatabase },
  { name: "embedded", run: checkEmbedded },
  { name: "Redis", run: checkRedis },
  { name: "query", run: checkQuery },
  { name: "job", run: checkJob },
  { name: "broadcast", run: checkBroadcast },
  { name: "files", run: (context) => checkService(context, "files") },
  { name: "mail", run: (context) => checkService(context, "mail") },
  { name: "migrations", run: checkMigrations },
  { name: "drift", run: checkDrift },
  { name: "tenants", run: checkTenants },
  { name: "schema", run: checkSchema },
  { name: "defaults", run: checkDefaults },
  { name: "zod", run: ({ root }) => checkCopies(root, "zod") },
  { name: "drizzle-orm", run: ({ root }) => checkCopies(root, "drizzle-orm") },
];

function checkBun(): CheckResult {
  const needed = manifest.engines.bun;
  if (Bun.semver.satisfies(Bun.version, needed)) return { is: "ok", text: Bun.version };
  return {
    is: "FAIL",
    text: `This is ${Bun.version}, and Nuncio needs ${needed}.`,
    fix: "Run `bun upgrade`.",
  };
}

async function checkSettings(context: DoctorContext): Promise<CheckResult> {
  context.app = await context.load();
  const { settings, registry } = context.app;
  await checkSchedules(registry);
  await context.app.checkRequirements();
  for (const { route, source } of pluginRoutes(settings.plugins)) await checkRoute(route, source, settings);
  const count = registry.list().length;
  const mode = settings.production ? "production" : "development";
  return { is: "ok", text: `Valid for ${mode}, with ${count} ${count === 1 ? "action" : "actions"}.` };
}
