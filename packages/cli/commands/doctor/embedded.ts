import { existsSync } from "node:fs";
import { join } from "node:path";
import { loadEmbeddedInspector } from "../../../stores/db/index.ts";
import type { CheckResult, DoctorContext } from "./context.ts";

export async function checkEmbedded({
  app,
  root,
  databaseUrl,
}: DoctorContext): Promise<CheckResult | undefined> {
  if (!app) return undefined;
  const { db, production } = app.settings;
  if (db.url ? db.url !== "embedded" : production) return undefined;
  const state = join(root, ".nuncio");
  // The check of the database has then said why it does not start.
  if (!databaseUrl && existsSync(join(state, "postgres"))) return undefined;
  const { describeEmbedded } = await loadEmbeddedInspector();
  return { is: "ok", text: describeEmbedded(state) };
}
