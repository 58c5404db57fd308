import { messageOf, SetupError } from "../../../core/index.ts";
import {
  type MigrationStatus,
  Migrator,
  missingCreatePrivilege,
  refuseTransactionPooler,
} from "../../../stores/db/index.ts";
import type { CheckResult, DoctorContext } from "./context.ts";

const NO_APP: CheckResult = { is: "skip", text: "The app did not load." };
const MAX_LISTED_TENANTS = 10;

export async function checkDatabase(context: DoctorContext): Promise<CheckResult> {
  if (!context.app) return NO_APP;
  const { db, production } = context.app.settings;
  if (production && !db.url) {
    const fix = "Set it to a Postgres URL, or to `embedded`.";
    return { is: "FAIL", text: "Production needs DATABASE_URL.", fix };
  }
  const isEmbedded = (db.url ?? "embedded") === "embedded";
  const url = isEmbedded ? await context.embeddedUrl() : db.url;
  if (!url) return { is: "ok", text: "The embedded Postgres will be created at the first start." };
  const version = await new Migrator(url).serverVersion();
  if (db.directUrl) {
    await new Migrator(db.directUrl).serverVersion().catch((error) => {
      throw new SetupError(messageOf(error).replace("Check DATABASE_URL", "Check DATABASE_DIRECT_URL"));
    });
  }
  if (context.app.listensToPostgres) await refuseTransactionPooler(db.directUrl ?? url);
  context.poolUrl = url;
  context.databaseUrl = db.directUrl ?? url;
  return { is: "ok", text: `Postgres ${version}${isEmbedded ? ", embedded" : ""}` };
}

export async function checkMigrations({ app, databaseUrl }: DoctorContext): Promise<CheckResult> {
  if (!app) return NO_APP;
  const sets = await app.migrations.sets();
  if (!databaseUrl) return { is: "skip", text: "There is no database to compare them with." };
  const all = await new Migrator(databaseUrl).status(sets);
  const named = (wanted: MigrationStatus["state"]): string =>
    all
      .filter(({ state }) => state === wanted)
      .map(({ source, name }) => (source === "app" ? name : `${name} (${source})`))
      .join(", ");
  const [edited, pending, missing] = [named("edited"), named("pending"), named("missing")];
  const lines = [
    edited && `Edited after being applied: ${edited}.`,
    edited && "Restore the file and put the change in a new migration, or undo it with `nuncio db rollback`.",
    pending && `Pending: ${pending}.\nRun \`nuncio db migrate\`.`,
    missing && `Applied, but not in this code: ${missing}.\nRestore the file, or update this checkout.`,
  ].filter(Boolean);
  if (lines.length === 0) return { is: "ok", text: "All are applied." };
  const needsManualFix = edited || (pending && !app.settings.db.autoMigrate);
  return { is: needsManualFix ? "FAIL" : "warn", text: lines.join("\n") };
}

export async function checkDrift({ app, databaseUrl }: DoctorContext): Promise<CheckResult | undefined> {
  if (!app || !databaseUrl) return undefined;
  try {
    const drift = await app.migrations.drift(new Migrator(databaseUrl));
    if (drift.length === 0) return { is: "ok", text: "The database is what its migrations build." };
    const fix =
      "Undo each change that was made by hand, or put it in a migration. For tables that no migration has made, run `nuncio db adopt`.";
    return { is: "warn", text: drift.join("\n"), fix };
  } catch (error) {
    if (error instanceof SetupError) return { is: "skip", text: error.message };
    throw error;
  }
}

export async function checkTenants({ app, databaseUrl }: DoctorContext): Promise<CheckResult | undefined> {
  const set = await app?.migrations.tenantSet();
  if (!app || !set?.migrations.length) return undefined;
  if (!databaseUrl) return { is: "skip", text: "There is no database to look for them in." };
  const migrator = new Migrator(databaseUrl);
  const all = await migrator.statusOfTenants(set);
  const having = (wanted: MigrationStatus["state"]): string => {
    const found = all.filter(({ migrations }) => migrations.some(({ state }) => state === wanted));
    const names = found.slice(0, MAX_LISTED_TENANTS).map(({ tenant }) => tenant);
    return (
      names.join(", ") +
      (found.length > MAX_LISTED_TENANTS ? ` and ${found.length - MAX_LISTED_TENANTS} more` : "")
    );
  };
  const [edited, pending, missing] = [having("edited"), having("pending"), having("missing")];
  const lines = [
    pending && `Behind: ${pending}.\nRun \`nuncio db migrate --all-tenants\`.`,
    edited && `With a migration that was edited after being applied: ${edited}.`,
    missing && `With a migration that is not in this code: ${missing}.`,
    (edited || missing) && "`nuncio db status --all-tenants` names it. Restore its file.",
    // Only a warning, since another role may be the one that creates tenants.
    await migrator.connected(missingCreatePrivilege),
  ].filter(Boolean);
  if (lines.length === 0) return { is: "ok", text: `None of ${all.length} is behind.` };
  const needsManualFix = edited || (pending && !app.settings.db.autoMigrate);
  return { is: needsManualFix ? "FAIL" : "warn", text: lines.join("\n") };
}

export async function checkSchema({ app }: DoctorContext): Promise<CheckResult> {
  if (!app) return NO_APP;
  if (await app.migrations.schemaHasChanged()) {
    return { is: "FAIL", text: "schema/ has changes with no migration.", fix: "Run `nuncio db generate`." };
  }
  return { is: "ok", text: "Every change has a migration." };
}
